"""Open an account from a holdings file, as a rebalance does, without solving or reporting."""

import re
from pathlib import Path

import pytest

from drcore import InputError
from flows.data import load_data
from flows.pipelines import rebalance as live
from flows.pipelines.rebalance.account import open_account
from tests.flows.pipelines.rebalance.desk import STORE, STUDY, write_prices, write_study

PRICES = {"AAA": [49, 51, 50], "BBB": [1990, 2010, 2000], "CCC": [8.1, 7.9, 8]}


def desk(**prices):
    """Writes the prices, and gives a function from a file's text and keys to its account."""
    write_prices(**(prices or PRICES))
    write_study()
    dataset = load_data(live.prepare(STUDY, STORE), STORE)

    def opened(text, *keys, live_keys=""):
        Path("holdings.csv").write_text(text, encoding="utf-8")
        table = ", ".join(['path = "holdings.csv"', *keys])
        write_study(f"holdings = {{{table}}}\n{live_keys}")
        study = live.prepare(STUDY, STORE)
        return open_account(study, dataset, study.live.holdings, STORE)[1]

    return opened


def advised_keys(message):
    return re.findall(r"`(\w+ = [^`]+)`", message)


def refusal(opened, text, *keys):
    with pytest.raises(InputError) as caught:
        opened(text, *keys)
    return str(caught.value)


def said(opening):
    return " ".join(notice.message for notice in opening.notices)
