"""The README and docs/: their examples run, their links lead somewhere, and nothing is left out."""

import dataclasses
import re
import shlex
import tomllib
from pathlib import Path
from unittest import mock

import pytest
import tomli_w
from skfolio.datasets import load_sp500_dataset

import drcore
from drcore.problem import MODELS
from flows import study as settings
from flows.cli import main
from flows.cli.app import app
from flows.study import parse_study
from flows.study.holdings import HoldingsFile
from flows.study.own import PythonFile, WeightsFile
from flows.study.side_files import Rate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# Their only commands are benchmarks, which take too long for a test.
BENCHMARK_PAGES = ("evidence", "performance")
# What an example of a few tables is laid over.
STUDY = {
    "name": "example",
    "data": {"source": "file", "path": "prices.csv"},
    "backtest": {"baselines": ["equal-weight"]},
    "strategies": {"min-cvar": {"model": "cvar"}},
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def examples(language):
    found = [(page, block) for page in PAGES for block in blocks(page, language)]
    return [pytest.param(block, id=page.stem) for page, block in found]


def with_examples(language):
    return [pytest.param(page, id=page.stem) for page in PAGES if blocks(page, language)]


@pytest.fixture
def desk(tmp_path, monkeypatch, sample_returns):
    """A folder with the files that the examples name."""
    monkeypatch.chdir(tmp_path)
    prices = 100 * (1 + sample_returns.iloc[-850:]).cumprod()
    prices.assign(**{"^IRX": 2.0}).to_csv("prices.csv")
    Path("holdings.csv").write_text("ticker,quantity\nAAPL,10\n")
    own = ROOT / "docs/your-own.md"
    Path("rules.py").write_text(next(b for b in blocks(own, "python") if "def calmest" in b))
    Path("weights.csv").write_text(blocks(own, "csv")[0])
    live = {"live": {"strategy": "min-cvar", "cash": 10_000}}
    Path("study.toml").write_text(tomli_w.dumps(STUDY | live))
    return {"tickers": list(prices)}


@pytest.mark.parametrize("page", with_examples("python"))
def test_the_python_examples_run_and_give_numbers(page, capsys, desk):
    if page.stem == "formats":  # it reads a stored run
        assert main(["backtest", "study.toml"]) == 0
        capsys.readouterr()
    with mock.patch.dict(MODELS):  # an example may define a model
        exec("".join(blocks(page, "python")), {})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed)
    assert not re.search(r"\bnan\b", printed, re.I)


@pytest.mark.parametrize("example", examples("toml"))
def test_the_example_studies_run(example, desk):
    study = STUDY | tomllib.loads(example)
    if study["data"]["source"] == "yahoo":  # the tests of Yahoo have a server; this has none
        assert parse_study(study, Path()).data.tickers == study["data"]["tickers"]
        return
    study["data"] = study["data"] | desk
    Path("study.toml").write_text(tomli_w.dumps(study))
    command = "sweep" if "sweep" in study else "backtest"
    assert (
        main(["rebalance" if "strategy" in study.get("live", {}) else command, "study.toml"]) == 0
    )


@pytest.mark.parametrize(
    "page", [each for each in with_examples("sh") if each.id not in BENCHMARK_PAGES]
)
def test_the_example_commands_run(page, desk):
    lines = re.findall("^drcore (.*)", "".join(blocks(page, "sh")), re.M)
    assert lines
    for arguments in (shlex.split(line, comments=True) for line in lines):
        if arguments[0] == "serve":  # it never ends, and has tests of its own
            assert app.parse_args(arguments, exit_on_error=False)[0].__name__ == "serve"
        else:
            assert main(arguments) == 0


def test_the_tutorial_leads_from_a_csv_to_the_report_and_orders_that_it_shows(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs/tutorial.md"
    first_rows, holdings = blocks(page, "csv")
    tickers = first_rows.split()[0].split(",")[1:]
    prices = load_sp500_dataset().loc["2015":, tickers].rename_axis("date").round(2)
    prices.to_csv("prices.csv")
    assert Path("prices.csv").read_text().startswith(first_rows)
    Path("study.toml").write_text(*blocks(page, "toml"))
    backtest, rebalance = (shlex.split(line)[1:] for line in blocks(page, "sh"))
    verdict, orders = blocks(page, "text")

    assert main(backtest) == 0
    printed = capsys.readouterr().out
    assert " ".join(verdict.split()) in " ".join(printed.split())
    assert Path(printed.splitlines()[-1].removeprefix("Report: ")).is_file()

    Path("holdings.csv").write_text(holdings)
    assert main(rebalance) == 0
    printed = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [line for line in orders.splitlines() if line.split() not in printed] == []
    assert len(list(Path("runs").glob("*/orders.csv"))) == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def words_in_code(text):
    return set(re.findall(r"[\w-]+", " ".join(re.findall("```.*?```|`.*?`", text, re.S))))


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_study_page_has_every_key_and_model():
    tables = [*settings.SOURCES.values(), settings.Backtest, settings.Live, settings.Sweep]
    tables += [HoldingsFile, PythonFile, Rate, WeightsFile]
    only_in_python = {"entropy_pooling", "FromFunction"}
    classes = [getattr(drcore.scenarios, n) for n in {*drcore.scenarios.__all__} - only_in_python]
    classes += [*MODELS.values(), drcore.Constraints, drcore.Costs, drcore.Group, drcore.Strategy]
    names = {key for table in tables for key in table.model_fields} | MODELS.keys()
    names |= {field.name for each in classes for field in dataclasses.fields(each) if field.init}
    assert names - words_in_code(text_of("study.md")) == set()


def test_the_python_page_lists_every_public_name():
    names = {*drcore.__all__, *drcore.stats.__all__, *drcore.scenarios.__all__}
    table = text_of("python.md").split("\n## ")[1]
    assert names - words_in_code(table) == set()


def test_the_guide_to_choosing_covers_every_model():
    guide = text_of("models.md").split("\n## ")[1]
    assert {model.__name__ for model in MODELS.values()} - words_in_code(guide) == set()
