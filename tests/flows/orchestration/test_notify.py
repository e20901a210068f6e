"""Each set of orders is announced once, whatever went wrong. On a real Prefect server."""

import datetime as dt
import json
from pathlib import Path

import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.states import Pending

from flows.rebalance import rebalance
from tests.flows.orchestration.serve.running import webhook
from tests.flows.pipelines.rebalance.desk import (
    PAPER,
    STUDY,
    by_hand,
    stored,
    write_prices,
    write_study,
)

WEDNESDAY, THURSDAY, FRIDAY = (dt.date(2021, 3, day) for day in (3, 4, 5))


@pytest.fixture
def messages(prefect_server):
    write_prices(A=[9, 11, 10, 14, 14], B=[21, 19, 20, 20, 20])
    write_study(f'{PAPER}\nnotify = "custom-webhook/orders"')
    with webhook() as (block, sent):
        block.save("orders", overwrite=True)
        yield sent


def announced(messages):
    return [sent["body"] for sent in messages if sent["subject"] == "desk: orders ready"]


def test_a_run_that_fails_at_its_artifact_has_announced_its_orders_once(messages, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "flows.orchestration.artifacts.create_markdown_artifact", lambda *_, **__: 1 / 0
        )
        assert rebalance(STUDY, as_of=WEDNESDAY, return_state=True).is_failed()
    rebalance(STUDY, as_of=WEDNESDAY)
    [body] = announced(messages)
    assert "delayed" not in body


def test_a_message_that_failed_is_sent_by_a_run_that_is_skipped(messages, monkeypatch):
    with webhook(status=500) as (broken, attempts):
        broken.save("broken")
        STUDY.write_text(STUDY.read_text().replace("/orders", "/broken"))
        run = rebalance(STUDY, as_of=WEDNESDAY)
    STUDY.write_text(STUDY.read_text().replace("/broken", "/orders"))
    slot = dt.datetime(2021, 3, 4, 23, 30, tzinfo=dt.UTC)  # the study rebalances monthly
    monkeypatch.setattr("flows.rebalance._slot", lambda: slot)
    assert [rebalance(STUDY, return_state=True).name for _ in range(2)] == ["Skipped"] * 2
    [body] = announced(messages)
    assert (len(attempts), run.id in body, "This message is delayed" in body) == (1, True, True)


def test_a_run_that_fails_still_sends_the_newest_orders_and_names_the_older(messages):
    by_hand(str(WEDNESDAY))
    newest = by_hand(str(THURSDAY)).run
    Path("prices.csv").unlink()
    assert rebalance(STUDY, return_state=True).is_failed()
    [body] = announced(messages)
    assert newest.id in body
    assert "never announced, of 2021-03-03" in body


def test_a_deployment_with_a_single_slot_is_warned_of(messages, caplog):
    with get_client(sync_client=True) as client:
        flow = client.create_flow_from_name("rebalance")
        deployment = client.create_deployment(flow, "single", concurrency_limit=1)
        run = client.create_flow_run_from_deployment(deployment)
        client.set_flow_run_state(run.id, Pending())
        run_flow(rebalance, client.read_flow_run(run.id), {"study": STUDY})
    assert "Remove concurrency_limit from prefect.yaml" in caplog.text


def test_runs_that_version_0_1_0_stored_are_not_announced_again(messages):
    for day in (WEDNESDAY, THURSDAY):
        path = by_hand(str(day)).run.folder / "manifest.json"
        manifest = json.loads(path.read_text())
        del manifest["announce"]
        path.write_text(json.dumps(manifest))
    rebalance(STUDY, as_of=THURSDAY)
    assert messages == []
    rebalance(STUDY, as_of=FRIDAY)
    [body] = announced(messages)
    assert (stored()[-1].id in body, "never announced" in body) == (True, False)
