"""docs/results/reproduction.md, the page in docs/results/paper and the shipped configs agree."""

import html
import re
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest

from esnrun import shipped
from esnrun.config.load import load_config
from esnrun.report.published.claims import collect_claims, summarize_verdicts
from esnrun.report.published.comparison import Comparison
from esnrun.report.wording import format_rounded

ROOT = Path(__file__).parents[2]
DOCS = (ROOT / "docs/results/reproduction.md").read_text("utf-8")
PAGE = html.unescape((ROOT / "docs/results/paper/report.html").read_text("utf-8"))


@pytest.fixture(scope="module")
def by_paper():
    """Return the claims that comparison.csv adds up to."""
    frame = pd.read_csv(ROOT / "docs/results/paper/comparison.csv").assign(quantity="")
    papers = (rows[[field.name for field in fields(Comparison)]] for _, rows in frame.groupby("paper", sort=False))
    return [collect_claims([Comparison(**row) for row in rows.to_dict("records")]) for rows in papers]


@pytest.fixture(scope="module")
def measured(by_paper):
    return [claim for own in by_paper for claim in own]


@pytest.fixture(scope="module")
def documented():
    """Return the cells of each row in the tables of claims."""
    tables = re.findall(r"^\| Claim \|.*\n.*\n((?:\|.*\n)+)", DOCS, re.M)
    return [[cell.strip() for cell in row.split("|")[1:-1]] for table in tables for row in table.splitlines()]


def test_the_claims_are_those_of_the_configs(measured):
    runs = re.search(r"^PAPER_RUNS := (.*)", (ROOT / "Makefile").read_text("utf-8").replace("\\\n", ""), re.M)[1]
    papers = [load_config(shipped.configs()[name]).presentation.published for name in runs.split()]
    words = {entry.claim for paper in papers for entry in (*paper.results, *paper.gains)}
    assert {claim.text for claim in measured} == words


def test_the_page_gives_the_verdicts_of_the_trials(measured):
    shown = re.findall(r'<th scope="rowgroup"[^>]*>(.*?)</th><th[^>]*>(.*?)</th>', PAGE)
    assert shown == [(claim.text, claim.outcome) for claim in measured]
    assert all(claim.verdict for claim in measured)


def test_the_docs_give_the_same_claims_figures_and_verdicts(measured, documented):
    expected = [[c.text, c.summary.published or "in words", c.summary.ours, c.outcome] for c in measured]
    assert [row[:4] for row in documented] == expected


def test_what_the_docs_say_holds_does_so_on_three_further_seeds_or_is_fragile(documented):
    others = [seeds for *_, verdict, seeds in documented if verdict == "holds" and seeds != "the same"]
    assert all(seeds.startswith("fragile") for seeds in others)


def test_the_docs_and_the_page_count_the_same_verdicts(by_paper):
    for text in (DOCS, PAGE):
        assert re.findall(r"Of \d+ published claims, [^.]*\.", text) == list(map(summarize_verdicts, by_paper))


def test_the_docs_give_the_measured_sweep_of_the_feedback():
    table = pd.read_csv(ROOT / "docs/results/paper/song_table_feedback.csv")
    for size, rows in table.groupby("W_back"):
        cells = [format_rounded(value) for value in rows[["S_ratio", "share diverged", "E_mse"]].to_numpy().ravel()]
        assert f"| {' | '.join([size, *cells])} |" in DOCS
