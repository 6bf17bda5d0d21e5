"""From files to verdicts, through the public API and the commands."""

import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import validator
from tests.support.desk import BOOK
from validator.cli import app

EXAMPLES = Path(__file__).parents[2] / "portfolios"
CAMPAIGN = """\
levels = [0.99]
[tolerance]
var = 0.01
[benchmark]
method = "convolution"
[[case]]
name = "corporate"
portfolio = "book.csv"
correlation = 1
"""


def command(*arguments):
    return CliRunner().invoke(
        app, [str(argument) for argument in arguments], catch_exceptions=False
    )


@pytest.fixture
def rows(desk, client):
    """Runs a book's text, and gives its rows by method, measure and level."""

    def run(text, *candidates, benchmark="convolution", **keys):
        campaign = {
            "levels": [0.95, 0.99, 0.999],
            "tolerance": {"var": 0.01, "es": 0.02},
            "benchmark": {"method": benchmark},
            "candidate": [
                {"method": one} if not isinstance(one, dict) else one for one in candidates
            ],
            "case": [{"portfolio": str(desk.folder / desk.write(text)), "lgd": 1, **keys}],
        }
        results = validator.run(campaign, client=client, progress=False)
        assert not results.missing
        return {(row.method, row.measure, row.level): row for row in results.records}

    return run


SIMULATION = {"method": "monte-carlo", "scenarios": 50_000}


@pytest.mark.parametrize(("column", "loss"), [("rho", 14.553), ("loading", 4.06)])
def test_a_loading_is_the_root_of_rho(rows, column, loss):
    found = rows(f"ead,pd,{column}\n100,1%,0.2\n", benchmark="asrf")
    assert round(found["asrf", "var", 0.999].value, len(str(loss).partition(".")[2])) == loss


def test_shortfall_of_one_loan(rows):
    assert rows("ead,pd\n100,2%\n", rho=0.2)["convolution", "es", 0.95].value == pytest.approx(40)


def test_a_benchmark_of_zero_breaks_no_verdict(rows):
    found = rows("ead,pd\n400,0.3%\n100,0.3%\n", SIMULATION, "asrf", rho=0)
    for method in ("convolution", "monte-carlo"):
        assert found[method, "var", 0.99].value == 0
        assert found[method, "ec", 0.99].value == pytest.approx(-1.5)
    assert [found[method, "var", 0.99].verdict for method in ("monte-carlo", "asrf")] == [
        "pass",
        "fail",
    ]


def test_loans_to_one_obligor_default_together(rows):
    found = rows("id,ead,pd\nA,60,2%\nA,40,2%\n", SIMULATION, rho=0.2)
    for method in ("convolution", "monte-carlo"):
        assert found[method, "var", 0.99].value == pytest.approx(100)


def test_edge_rows_and_perfect_correlation_run_and_scale(rows, desk):
    matrix = str(desk.folder / desk.write(",a,b\na,1,1\nb,1,1\n", "matrix.csv"))
    text = "ead,pd,sector\n7{0},1,a\n50{0},0,b\n0,0.1,a\n30{0},0.02,a\n20{0},0.03,b\n"
    small, large = (
        rows(text.format(zeros), SIMULATION, "asrf", rho=0.2, correlation=matrix)
        for zeros in ("", "000000")
    )
    assert small["convolution", "el", None].value == pytest.approx(7 + 0.6 + 0.6)
    assert small["convolution", "var", 0.99].value == pytest.approx(37)
    for key, row in small.items():
        assert large[key].value == (None if row.value is None else pytest.approx(1e6 * row.value))


def test_a_callable_is_a_method(rows):
    def own(case, level):
        return {"var": case.portfolio.total_ead * (level > 0.98)}

    found = rows("ead,pd\n100,2%\n", own, rho=0.2)
    assert {row.verdict for row in found.values() if row.measure == "var"} == {None, "pass"}


def test_a_failing_function_spoils_only_its_rows_and_an_edit_is_run_again(desk):
    desk.write(BOOK)
    desk.write("case,measure,level,value\ncorporate,var,0.99,562500\n", "engine.csv")
    tables = '[[candidate]]\nmethod = "own:run"\n'
    tables += '[[candidate]]\nmethod = "external"\nfile = "engine.csv"\n'
    campaign, store = desk.folder / desk.write(CAMPAIGN + tables, "c.toml"), desk.folder / "store"

    def run(body):
        desk.write(f"def run(case, levels):\n    {body}\n", "own.py")
        status = command("run", campaign, "--store", store, "--workers", 1).exit_code
        shown = json.loads(command("show", store, "--json").stdout)
        return status, {row["method"]: row for row in shown if row["measure"] == "var"}

    status, found = run("raise KeyError('LGD')")
    assert (status, found["external"]["verdict"], found["own:run"]["value"]) == (1, "pass", None)
    assert "raised KeyError: 'LGD' (own.py, line 2)" in found["own:run"]["note"]
    for value in (500_000, 600_000):
        status, found = run(f"return {{'var': {value}}}")
        assert (status, found["own:run"]["value"]) == (0, value)
    reading = validator.open_results(store).manifest.cases[0].reading
    assert reading["files"][0]["columns"]["ead"] == '"ead"'


def test_bad_input_leaves_no_store(desk):
    desk.write(BOOK.replace("0.025", "2.5").replace("300000", "-3"))
    campaign, store = desk.folder / desk.write(CAMPAIGN, "c.toml"), desk.folder / "store"
    for done in (command("check", campaign), command("run", campaign, "--store", store)):
        assert done.exit_code == 2
        assert "row 2: pd is 2.5" in done.stderr
        assert "row 3: ead is -3" in done.stderr
    assert not store.exists()


def test_check_says_how_a_file_was_understood(desk):
    desk.write("Loan book\nExposure;PD (%);lgd;rho;Desk\n1.000,50;2,5;1;0,2;a\n1.000,50;;;;Total\n")
    done = command("check", desk.folder / desk.write(CAMPAIGN + "rho = 0.3\n", "c.toml"))
    assert done.exit_code == 0
    for said in (
        '"PD (%)" (percent, decimal comma)',
        "row 4: a total",
        '"Desk"',
        "EL 25.0125",
        "HHI 1",
    ):
        assert said in done.stdout
    assert "the case's rho is not used" in done.stderr


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.toml")))
def test_every_example_passes_check_without_a_warning(name):
    done = command("check", EXAMPLES / name)
    assert (done.exit_code, done.stderr) == (0, "")


def test_init_finds_the_sheets_of_a_workbook_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "bank-book.xlsx", 'my "book".xlsx')
    assert 'Assumed rho = "basel"' in command("init", 'my "book".xlsx').stderr
    campaign = Path('my "book".toml')
    assert "sectors 33, independent factors 33" in command("check", campaign).stdout
    campaign.write_text("mine")
    assert (command("init", 'my "book".xlsx').exit_code, campaign.read_text()) == (2, "mine")


def test_init_without_a_book_or_into_another_folder(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    Path("study").mkdir()
    assert command("init").exit_code == 0
    assert command("init", desk.write(BOOK), "--output", "study/c.toml").exit_code == 0
    assert [command("check", name).exit_code for name in ("campaign.toml", "study/c.toml")] == [
        0,
        0,
    ]


def test_init_says_what_is_left_to_settle(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    assert 'Set ratings = "FILE"' in command("init", desk.write("ead,rating\n1,AA\n")).stderr
    assert "# ASSUMED" in Path("book.toml").read_text()
    assert (command("init", "absent.csv").exit_code, Path("absent.toml").exists()) == (2, False)
