import hashlib
import re
import shutil
import subprocess

import pytest
from typer.testing import CliRunner

import validator
from tests.support import reported
from tests.support.browser import chromium
from tests.support.clusters import wait_until
from tests.support.needs import need
from tests.support.reported import JAPANESE, MARKUP, Page
from validator.cli import app


@pytest.fixture(scope="module")
def path(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("report")
    return reported.run_everything(folder / "store", client).write_report(
        folder / "a.html", plots=2
    )


@pytest.fixture(scope="module")
def page(path):
    return Page(path)


@pytest.fixture(scope="module")
def tab():
    with chromium() as tab:
        yield tab


@pytest.fixture(scope="module")
def simple(tmp_path_factory, client):
    return reported.run(tmp_path_factory.mktemp("simple") / "simple.zarr", client)


def tables_only(results, folder):
    return Page(results.write_report(folder / "report.html", plots=0))


def report(*arguments):
    return CliRunner().invoke(app, ["report", *map(str, arguments)])


def test_everything_comes_in_its_order(page):
    landmarks = [
        *["Verdicts by case and method", "The book", "effective names", "Figures with their"],
        *["Probability of a larger loss", "Error in VaR 99%", "Benchmark's VaR 99%"],
        *["What makes up VaR 99%", "ES 99% by sector", "compute time", "Convergence over bias"],
        *["passes and fails as", "Assumptions and limits", "Warnings and notes"],
        *["The rule behind the verdicts", "Repeating the run", "Seeds and digests", "numpy"],
    ]
    assert re.search(".*?".join(map(re.escape, landmarks)), page.text)


def test_users_text_stays_text(page):
    assert (page.count("img"), page.count("script")) == (0, 0)
    assert f"2.1 {MARKUP}" in page.text
    assert {JAPANESE, MARKUP, "_other", "<4>"} <= {row[0] for row in page.rows}


def test_every_link_and_clip_has_one_target_in_the_page(page):
    ids = [attributes["id"] for _, attributes in page.tags if "id" in attributes]
    assert len(ids) == len(set(ids))
    for tag, attributes in page.tags:
        for name in attributes.keys() & {"href", "xlink:href", "clip-path", "src"}:
            assert tag == "link" or attributes[name].removeprefix("url(").strip("#)") in ids


def test_chromium_loads_it_without_errors_or_requests(tab, path):
    tab.open(path)
    assert tab.evaluate("[...document.querySelectorAll('svg')].every(s => s.clientHeight > 99)")
    assert tab.complaints() == []
    assert tab.requests() == [path.as_uri()]


def test_chromium_would_show_an_error_or_a_request(tab, tmp_path):
    (tmp_path / "a.html").write_text('<!DOCTYPE html><img src="absent.png">')
    tab.open(tmp_path / "a.html")
    tab.evaluate("1")
    assert tab.complaints()
    assert (tmp_path / "absent.png").as_uri() in tab.requests()


def test_japanese_labels_in_a_chart_are_drawn_with_a_japanese_font(tab, path):
    need("CJK" in subprocess.getoutput("fc-list :lang=ja family"), "no Noto CJK font is installed")
    tab.open(path)
    labels = "[...document.querySelectorAll('svg text')]"
    tab.evaluate(f"{labels}.find(label => label.textContent == '{JAPANESE}').id = 'sector'")
    assert any("CJK" in family for family in tab.fonts("#sector"))


def test_nothing_is_wider_than_a_printed_page(tab, path):
    tab.open(path)
    a4 = {"width": round(180 / 25.4 * 96), "height": 1000, "deviceScaleFactor": 1, "mobile": False}
    tab.call("Emulation.setDeviceMetricsOverride", **a4)
    tab.call("Emulation.setEmulatedMedia", media="print")
    boxes = "[...document.querySelectorAll('table, svg, pre, dl')]"
    widest = tab.evaluate(f"Math.max(...{boxes}.map(box => box.getBoundingClientRect().right))")
    tab.call("Emulation.setEmulatedMedia", media="")
    assert widest <= a4["width"] + 1


def test_the_conclusion_and_the_grid_give_the_known_errors_in_words(simple, tmp_path):
    page = tables_only(simple, tmp_path)
    assert "mine bias=0.8 fails on book. Where it fails, it understates the risk." in page.text
    assert "mine bias=1.005 passes on book. Its largest error is +0.50%" in page.text
    assert re.fullmatch(r"book;✗ fail \| −20.0% .*;✓ pass \| \+0.50% .*", ";".join(page.rows[1]))


def test_large_amounts_are_in_millions_with_their_intervals(page, path):
    var, _ = validator.open_results(path.with_name("store")).figures(0.99, MARKUP)
    head = next(place for place, row in enumerate(page.rows) if row[0] == "In millions")
    assert float(re.match(r"[\d.]+", page.rows[head + 1][1])[0]) == var.value / 1e6
    value, low, high = map(float, re.findall(r"[\d.]+", page.rows[head + 1][4]))
    assert low < value < high


def test_a_long_sweep_is_told_by_outcome_and_a_withheld_figure_is_named(tmp_path, client):
    def var_only(case, levels, bias):
        return {"var": reported.engine(case, levels, bias)["var"]}

    sweep = {"method": var_only, "label": "mine", "bias": [1, 1.005, 1.1, 1.2]}
    page = tables_only(reported.run(tmp_path / "store", client, candidate=[sweep]), tmp_path)
    assert "mine with bias=1 and bias=1.005 passes in part on book." in page.text
    assert "bias=1.1 and bias=1.2 fails on book. Where it fails, it overstates" in page.text
    assert "It does not give ES 99%, so no verdict covers that." in page.text
    assert "◐ 2 pass in part" in page.text
    assert "✓ 2 pass" not in page.text


def test_contributions_from_a_failing_candidate_carry_a_warning(page):
    sources = re.findall(
        r"Contributions are from (\S+)\. .*? and ES\. (It does not pass)?", page.text
    )
    assert set(sources) == {("monte-carlo", ""), ("asrf", "It does not pass")}


@pytest.fixture(scope="module")
def many(tmp_path_factory, client):
    def worst_at_seven(case, levels):
        return reported.engine(case, levels, 2 if case.portfolio.pd[0] == 0.07 else 1.1)

    pds = [n / 100 for n in range(1, 14)]
    case = {"portfolio": reported.book().drop(columns=["pd", "sector"]), "name": "b", "pd": pds}
    candidate = {"method": worst_at_seven, "label": "mine"}
    folder = tmp_path_factory.mktemp("many")
    results = reported.run(folder / "store", client, case=[case], candidate=[candidate])
    return results.write_report(folder / "report.html", plots=1)


def test_with_many_cases_all_have_tables_and_the_worst_have_charts(many):
    page = Page(many)
    assert page.text.count("Exposure (EAD)") == 13
    assert re.findall(r"b pd=([\d.]+) with charts", page.text) == ["0.07"]


def test_a_link_in_the_grid_opens_its_folded_case(tab, many):
    opened = "[...document.querySelectorAll('.case[open] h3')].map(title => title.textContent)"
    tab.open(many)
    assert tab.evaluate(opened) == []
    tab.evaluate("document.querySelectorAll('.grid a')[2].click()")
    assert wait_until(lambda: tab.evaluate(opened), seconds=10) == ["2.3 b pd=0.03"]


def test_it_needs_only_the_store_and_names_the_inputs_and_their_warnings(tmp_path, client):
    file = tmp_path / "book.csv"
    reported.book().assign(pd=[1.0] + [0.05] * 29, sector="one").to_csv(file, index=False)
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    (engine := tmp_path / "engine.csv").write_text("case,measure,level,value\nbook,var,0.99,0.25")
    outside = {"method": "external", "file": str(engine)}
    reported.run(tmp_path / "a", client, case=[{"portfolio": str(file)}], candidate=[outside])
    file.unlink()
    engine.unlink()
    results = validator.open_results(shutil.move(tmp_path / "a", tmp_path / "b"))
    page = tables_only(results, tmp_path)
    assert digest in page.text
    assert "30 rows read" in page.text
    assert "their cost is not known" in page.text
    notes = {row.note for row in results.records if row.note}
    assert notes
    assert notes <= {row[-1] for row in page.rows}


@pytest.mark.parametrize(
    "keys",
    [
        {"candidate": []},
        {"case": [{"portfolio": reported.book().assign(pd=0.0), "correlation": 1}]},
        {"case": [{"portfolio": reported.book().assign(pd=1.0).head(1)}]},
        {"benchmark": {"method": "granularity"}, "tolerance": {"el": 0.1, "sd": 0.1, "ec": 0.1}},
        {"benchmark": {"method": "binomial"}, "candidate": [{"method": "asrf"}]},
    ],
    ids=["no candidate", "no risk", "a certain loss", "no curve", "no benchmark figure"],
)
def test_degenerate_campaigns_are_reported(keys, tmp_path, client):
    results = reported.run(tmp_path / "store", client, **keys)
    page = Page(results.write_report(tmp_path / "report.html"))
    assert "Repeating the run" in page.text
    assert not re.search(r"\b(nan|inf|None)\b", page.text.partition("Assumptions and limits")[0])


def test_an_unfinished_store_says_what_is_missing(tmp_path, client, script):
    def interrupt(*_):
        raise KeyboardInterrupt

    reported.run(tmp_path / "store", client, candidate=[{"method": "asrf"}])
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr("tests.support.scripted.Scripted.merge", interrupt)
        reported.run(tmp_path / "store", client, candidate=[{"method": ["asrf", "scripted"]}])
    result = report(tmp_path / "store", "--output", tmp_path / "report.html", "--plots", 1)
    assert (result.exit_code, "not finished" in result.stderr) == (0, True)
    page = Page(tmp_path / "report.html")
    assert "This report is incomplete." in page.text
    assert "Not computed yet: 1 of 3 runs (scripted on book)." in page.text
    assert page.rows[1][2] == "! missing"


@pytest.mark.parametrize("part", ["cases/book/convolution", "inputs/*", "concentration/*"])
def test_damage_is_named_and_earns_no_pass(part, simple, tmp_path):
    store = shutil.copytree(simple.path, tmp_path / "store")
    (file,) = store.glob(f"{part}/zarr.json")
    file.write_bytes(file.read_bytes()[:-9])
    assert report(store, "--output", tmp_path / "report.html").exit_code == 1
    page = Page(tmp_path / "report.html")
    assert "This report is incomplete." in page.text
    assert f"{file.relative_to(store)} cannot be read." in page.text
    assert ("✓ pass" in page.rows[1][2]) == (not part.startswith("cases"))


def test_the_command_names_its_file_and_gives_the_same_bytes_again(simple, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert report(simple.path, "--plots", 0).stdout == "simple.html\n"
    again = simple.write_report("again.html", plots=0)
    assert (tmp_path / "simple.html").read_bytes() == again.read_bytes()


@pytest.mark.parametrize("output", [".", "absent/report.html", "book.csv", "{store}/report.html"])
def test_an_unfit_output_is_refused(output, simple, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book.csv").write_text("precious")
    assert report(simple.path, "--output", output.format(store=simple.path)).exit_code == 2
    assert (tmp_path / "book.csv").read_text() == "precious"
