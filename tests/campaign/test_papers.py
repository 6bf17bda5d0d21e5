"""The built-in campaign `papers`, and the study that reads it. Running it takes minutes."""

import tomllib
from pathlib import Path

import pytest

from validator.api import load_campaign
from validator.inputs.catalog import NAMES

STUDY = Path(__file__).parents[2] / "reports" / "published"


@pytest.fixture(scope="module")
def runs():
    return {
        (run.entry.case, run.entry.label): run
        for run in load_campaign("papers").runs
        if run.entry.judged
    }


def test_every_book_of_the_papers_is_a_case(runs):
    assert set(NAMES) - {case for case, _ in runs} == {"uneven-sectors"}


def test_every_method_treats_the_cases_that_it_is_given(runs):
    assert [key for key, run in runs.items() if run.method.obstacle(run.case)] == []


def test_every_published_figure_has_a_run_and_a_line_in_the_study(runs):
    page = (STUDY / "README.md").read_text("utf-8")
    for table in tomllib.loads((STUDY / "figures.toml").read_text("utf-8"))["table"]:
        for series in table["series"]:
            for case, printed in series["printed"].items():
                assert (case, series["label"]) in runs
                start = f"| {case} | {series['what']} |"
                assert any(line.startswith(start) and printed in line for line in page.splitlines())
    assert "unexplained" not in page
