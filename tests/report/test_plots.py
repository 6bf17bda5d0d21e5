from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from tests.support import reported
from tests.support.reported import JAPANESE, MARKUP
from validator import InputError, ValidatorError

EXACT_CASE = f"{JAPANESE} pd=0.05 rho=0.3"
ENGINE = f"_{MARKUP}"


@pytest.fixture(scope="module")
def results(tmp_path_factory, client):
    return reported.run_everything(tmp_path_factory.mktemp("plots") / "store", client)


def texts(plot):
    tree = ElementTree.fromstring(plot._repr_svg_())
    return [element.text for element in tree.iterfind(".//{*}text")]


def marked(axes, marker):
    (line,) = (line for line in axes.lines if line.get_marker() == marker)
    return line.get_xydata()


def test_the_tail_is_the_stored_curve_inside_its_band_on_a_log_scale(results):
    axes, _ = results.plot.tails(MARKUP).axes
    loss, exceedance = axes.lines[0].get_data()
    assert axes.get_yscale() == "log"
    assert exceedance == pytest.approx(results.curve(MARKUP).exceedance_at(loss))
    (band,) = axes.collections[0].get_paths()
    assert band.contains_points(np.column_stack([loss, exceedance])[1:-1:7]).mean() > 0.9


def test_a_candidate_without_a_curve_is_shown_by_its_var(results):
    axes, _ = results.plot.tails(EXACT_CASE, [f"{ENGINE} bias=0.8"]).axes
    var = results.value_at_risk(0.99, EXACT_CASE)
    assert axes.lines[1].get_xydata() == pytest.approx(np.array([[0.8 * var, 0.01]]))


def test_figures_and_curves_that_are_right_stay_near_one_among_steps(tmp_path, client):
    candidates = [{"method": reported.engine}, {"method": "fourier"}]
    results = reported.run(tmp_path / "store", client, candidate=candidates)
    _, ratios = results.plot.tails().axes
    assert ratios.lines[1].get_ydata() == pytest.approx([1])
    assert np.nanmax(np.abs(ratios.lines[2].get_ydata() - 1)) < 0.02


def test_errors_have_a_marker_for_each_verdict(results):
    labels = [f"{ENGINE} bias=0.8", f"{ENGINE} bias=1"]
    axes, _ = results.plot.errors(EXACT_CASE, labels).axes
    assert marked(axes, "X") == pytest.approx(np.array([[-0.2, 0]]))
    assert marked(axes, "o") == pytest.approx(np.array([[0, 1]]))


def test_with_many_levels_each_candidate_shows_its_worst_errors(tmp_path, client):
    levels = [0.9 + n / 250 for n in range(21)]
    axes, _ = reported.run(tmp_path / "store", client, levels=levels).plot.errors().axes
    assert axes.get_title("left") == "Worst error in VaR"
    assert marked(axes, "X") == pytest.approx(np.array([[-0.2, 0]]))


def test_convergence_ends_at_the_benchmarks_figure(results):
    _, axes = results.plot.convergence(MARKUP).axes
    end = axes.lines[0].get_xydata()[-1]
    assert end == pytest.approx([200_000, results.expected_shortfall(0.99, MARKUP)])


def test_the_parts_of_var_add_up(results):
    widths = [bar.get_width() for bar in results.plot.concentration(EXACT_CASE).axes[0].patches]
    var = results.value_at_risk(0.99, EXACT_CASE)
    assert (sum(widths[:3]), widths[3]) == pytest.approx((var, var))


def test_sector_shares_add_up_and_their_names_stay_text(results):
    plot = results.plot.contributions(MARKUP, by="sector")
    assert sum(bar.get_width() for bar in plot.axes[0].patches) == pytest.approx(1)
    assert marked(plot.axes[0], "D")[:, 0] == pytest.approx([1 / 3] * 3)
    assert {JAPANESE, "_other"} <= set(texts(plot))


def test_the_users_matplotlib_settings_neither_matter_nor_change(results, tmp_path):
    with matplotlib.rc_context({"text.usetex": True}):
        plot = results.plot.tails(MARKUP)
        plot.savefig(tmp_path / "tail.png", dpi=30)
        assert f"{ENGINE} bias=1" in texts(plot)
        assert matplotlib.rcParams["text.usetex"]


def test_cost_and_sweep_show_every_run(results):
    assert sum(len(line.get_xdata()) for line in results.plot.cost("asrf").axes[0].lines) >= 5
    failures = marked(results.plot.sweep(ENGINE).axes[0], "X")
    assert failures[failures[:, 0] == 0.8, 1] == pytest.approx([0.2] * 5, abs=0.04)


@pytest.mark.parametrize(("x", "y"), [("pd", "rho"), ("rho", "pd")])
def test_each_cell_of_a_map_is_its_case(x, y, results):
    (axes,) = results.plot.map("asrf", x=x).axes
    assert (axes.get_xlabel(), axes.get_ylabel(), len(axes.texts)) == (x, y, 4)
    rows = results.rows.query("label == 'asrf' and verdict == 'fail'").groupby("case")
    for cell in axes.texts:
        column, row = cell.get_position()
        at = {
            x: axes.get_xticklabels()[column].get_text(),
            y: axes.get_yticklabels()[row].get_text(),
        }
        error = rows.error.min()[f"{JAPANESE} pd={at['pd']} rho={at['rho']}"]
        assert cell.get_text() == f"✗ −{-error:.1%}"


@pytest.mark.parametrize(
    ("figure", "arguments", "error", "message"),
    [
        ("tails", [], InputError, "several cases"),
        ("cost", ["asfr"], InputError, 'Did you mean "asrf"'),
        ("concentration", [MARKUP, 0.5], InputError, "expected one of the campaign's"),
        ("map", ["asrf", None, "pd", "pd"], InputError, "expected two of"),
        ("sweep", ["asrf"], ValidatorError, "is swept"),
        ("convergence", [EXACT_CASE], ValidatorError, "does not sample"),
        ("contributions", [EXACT_CASE], ValidatorError, "contributions = true"),
    ],
)
def test_what_cannot_be_drawn_is_explained(figure, arguments, error, message, results):
    with pytest.raises(error, match=message):
        getattr(results.plot, figure)(*arguments)
