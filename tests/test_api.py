import contextlib
import gc
import subprocess
import sys

import numpy as np
import pandas
import pytest
from scipy import stats

import validator
from validator import Case, InputError, LossDistribution, Portfolio, ValidatorError

BOOK = pandas.DataFrame(
    {"id": ["a", "b", "c"], "ead": [400.0, 100.0, 50.0], "pd": 0.03, "lgd": 1.0, "rho": 0.2}
).assign(sector=["steel", "steel", "banks"])


def one_loan(case, levels):
    return LossDistribution([0, 100], [0.98, 0.02])


@pytest.fixture(scope="module")
def results(client):
    campaign = {
        "levels": [0.9, 0.99],
        "benchmark": {"method": "monte-carlo", "scenarios": 4e4, "contributions": True},
        "candidate": [
            {"method": one_loan, "label": "<mine>"},
            {"method": lambda level: {"var": 400.0}, "label": "figures"},
        ],
        "case": [{"name": "book", "portfolio": BOOK, "correlation": 0.5}],
    }
    return validator.run(campaign, client=client, progress=False)


def test_the_public_names_all_load():
    assert all(getattr(validator, name).__name__ == name for name in validator.__all__)
    with pytest.raises(AttributeError):
        _ = validator.absent


def test_evaluate_gives_basels_figure():
    book = Portfolio.from_loans(ead=[60, 40], pd=0.01, lgd=1, rho=0.2)
    stressed = stats.norm.cdf((stats.norm.ppf(0.01) + 0.2**0.5 * stats.norm.ppf(0.999)) / 0.8**0.5)
    for case in book, Case(book):
        figure = validator.evaluate(case, "asrf", levels=0.999).figure("var", 0.999)
        assert figure.value == pytest.approx(100 * stressed)
    assert validator.evaluate(book, one_loan, np.array([0.95])).figure(
        "es", 0.95
    ).value == pytest.approx(40)


@pytest.mark.parametrize(
    ("case", "method", "settings", "words"),
    [
        (BOOK, "asrf", {}, "read_portfolio"),
        ("catalog:ishitani-p1", "binomial", {}, "cannot treat"),
        ("catalog:navas-1", "monte-carlo", {"senarios": 1}, 'Did you mean "scenarios"'),
        ("catalog:navas-1", "asrf", {"levels": [99]}, "Write 99.9%"),
    ],
)
def test_evaluate_refuses_bad_input(case, method, settings, words):
    with pytest.raises(InputError, match=words):
        validator.evaluate(case, method, **settings)


def test_rows_and_inputs(results):
    assert (results.cases, results.labels) == (["book"], ["monte-carlo", "<mine>", "figures"])
    assert results.rows.shape == (3 * 8, 13)
    assert results.rows["error"].dtype == float
    assert results.case().portfolio.id.tolist() == ["a", "b", "c"]
    assert results.details()["scenarios"] == 40_000
    assert results.tree["cases/book/monte-carlo"]["exceedance"].equals(
        results.dataset()["exceedance"]
    )
    with pytest.raises(InputError, match='Did you mean "figures"'):
        results.curve("book", "figure")


def test_levels_that_the_campaign_did_not_list(results):
    assert results.value_at_risk(0.985, label="<mine>") == 100
    assert results.expected_shortfall(0.95, label="<mine>") == pytest.approx(40)
    assert results.value_at_risk(0.99, label="figures") == 400
    var, _ = results.figures(0.98)
    assert (var.low, var.value, var.high) == pytest.approx((400, 400, 400))
    assert len(results.at_level(0.95, 0.98)) == 3 * 2 * 2
    with pytest.raises(ValidatorError, match="no tail curve"):
        results.value_at_risk(0.95, label="figures")


def test_a_level_beyond_the_sample_is_not_given_as_a_figure(client):
    campaign = {
        "benchmark": {"method": "monte-carlo", "scenarios": 1000},
        "case": [{"portfolio": "catalog:homogeneous-100"}],
    }
    with pytest.raises(ValidatorError, match="too little tail"):
        validator.run(campaign, client=client).value_at_risk(0.99999)


@pytest.mark.parametrize("by", ["obligor", "sector"])
def test_contributions_add_up(results, by):
    shares = results.contributions(by=by)
    assert set(shares[by]) == set(BOOK["id" if by == "obligor" else by])
    for level, total in shares.groupby("level")["es"].sum().items():
        assert total == pytest.approx(results.expected_shortfall(level))
    assert results.contributions(label="<mine>") is None


def test_convergence_ends_at_the_figure(results):
    last = results.convergence().query("scenarios == 40_000 and measure == 'es' and level == 0.99")
    assert last["value"].item() == results.expected_shortfall(0.99)


def test_the_concentration_split_adds_up(results):
    split = results.concentration.set_index("level").loc[0.99]
    single = validator.evaluate(results.case(), "asrf", 0.99).figure("var", 0.99).value
    assert split["single_factor"] == pytest.approx(single)
    assert split["sector_effect"] < 0 < split["name_effect"]
    assert split[["single_factor", "sector_effect", "name_effect"]].sum() == pytest.approx(400)
    assert split["effective_names"] == pytest.approx(550**2 / (400**2 + 100**2 + 50**2))


def test_a_tail_that_is_too_thin_leaves_the_band(results):
    assert "below" in {item.side for item in results.tails["book", "<mine>"].departures}


def test_summaries_for_a_terminal_and_a_notebook(results):
    assert repr(results).endswith(results.conclusion)
    page = results._repr_html_()
    assert ("&lt;mine&gt;" in page, "<mine>" in page) == (True, False)


def test_a_dict_campaigns_store_lasts_as_long_as_its_results(client):
    campaign = {"benchmark": {"method": "asrf"}, "case": [{"portfolio": "catalog:navas-1"}]}
    results = validator.run(campaign, client=client)
    path = results.path
    assert validator.open_results(path).records == results.records
    del results
    gc.collect()
    assert not path.exists()


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import validator\n"
        "def mine(case, levels):\n"
        "    return validator.LossDistribution([0, 0.5], [0.98, 0.02])\n"
        "case = {'portfolio': 'catalog:navas-1'}\n"
        "results = validator.run({'benchmark': {'method': mine}, 'case': [case]}, progress=False)\n"
        "print(results.value_at_risk(0.99))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"0.5\n", b"")


@pytest.mark.parametrize("method", ["convolution", "wavelet-wynn", "fourier", "binomial"])
def test_a_curve_is_right_where_it_was_computed_and_says_nothing_elsewhere(method):
    pool = Portfolio.from_loans(ead=np.ones(400), pd=0.1, lgd=1, rho=0)
    truth, curve = stats.binom(400, 0.1), validator.evaluate(pool, method, 0.99).curve
    counts = np.arange(401)
    found = curve.exceedance_at(counts + 0.5)
    known = ~np.isnan(found)
    assert known[40:56].all()
    doubt = 0.0
    if curve.exceedance_high is not None:
        doubt = np.interp(counts + 0.5, curve.loss, curve.exceedance_high - curve.exceedance_low)
    assert (np.abs(found - truth.sf(counts)) <= doubt / 2 + 1e-6)[known].all()
    given = 0
    for low, high in [(0, 5), (0, np.inf), (30, 45), (50, 55), (55, 400), (70, 90)]:
        with contextlib.suppress(ValidatorError):
            exact = truth.pmf(counts) @ np.clip(counts - low, 0, high - low)
            assert curve.tranche_loss(low, high) == pytest.approx(exact, rel=0.01, abs=1e-8)
            given += 1
    assert given >= 2


def test_slips_in_arguments_are_refused():
    pool = Portfolio.from_loans(ead=[1, 2], pd=0.1, lgd=1, rho=0.2)
    slips = {
        "Write 99.9% as 0.999": lambda: LossDistribution([1, 2, 3]).value_at_risk(99),
        "measure is 'VaR'": lambda: validator.evaluate(pool, "asrf").figure("VaR", 0.999),
        "Give it to `Case`": lambda: validator.evaluate(pool, "asrf", copula="t"),
        "neither a number nor a matrix": lambda: Case(pool, correlation="matrix.csv"),
    }
    for words, slip in slips.items():
        with pytest.raises(InputError, match=words):
            slip()
