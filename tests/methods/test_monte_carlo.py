import numpy as np
import pytest

from tests.support.books import enumerate_losses, exact_shares, random_case
from tests.support.hard_books import book
from tests.support.reference import ISHITANI, exact, reference_case
from validator.inputs.catalog import catalog_case
from validator.methods.base import Job, run_serially
from validator.methods.convolution import Convolution
from validator.methods.monte_carlo import MonteCarlo
from validator.model.case import Case
from validator.risk.verdicts import judge

SAMPLERS = ["plain", "mlhs", "sobol", "importance"]


def run(case, levels=(0.999,), seed=1, earlier=None, **settings):
    return run_serially(MonteCarlo(**settings), Job(case, levels, seed), earlier)


def assert_near(figure, truth, slack=0.0):
    """Within twice the 95% interval: four standard errors."""
    assert 2 * figure.low - figure.value - slack <= truth <= 2 * figure.high - figure.value + slack


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize(
    "name",
    [
        "ishitani-p3",
        "colldeforns-p1 dof=5",
        "logistic-logistic n=100 pd=0.15 rho=0.1",
        "beta-lgd n=200 pd=0.02 rho=0.2 lgd=0.45 lgd_sd=0.25",
    ],
)
def test_every_sampler_gives_the_exact_figures(name, sampler):
    scenarios = 30_000 if sampler == "importance" else 150_000
    estimate = run(reference_case(name), (0.99, 0.999), sampler=sampler, scenarios=scenarios)
    for figure in estimate.figures:
        if figure.measure != "ec":
            assert figure.sound
            assert_near(figure, exact(name, figure.measure, figure.level or 0.99), 3e-5)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_intervals_cover_without_needless_width(sampler):
    name, seeds = "beta-lgd n=200 pd=0.02 rho=0.2 lgd=0.45 lgd_sd=0.25", 60
    case, scenarios = reference_case(name), 2000 if sampler == "importance" else 10_000
    runs = [run(case, (0.99,), seed, sampler=sampler, scenarios=scenarios) for seed in range(seeds)]
    for at, measure in enumerate(("el", "sd", "var", "es")):
        low, value, high = np.array(
            [(r.figures[at].low, r.figures[at].value, r.figures[at].high) for r in runs]
        ).T
        truth = exact(name, measure, 0.99)
        # At 95%, ten misses in sixty come once in a thousand tries.
        assert np.sum((truth < low) | (high < truth)) < 10
        assert np.mean(high - low) < 1.7 * 3.92 * np.sqrt(np.mean((value - truth) ** 2))


@pytest.mark.parametrize("name", ISHITANI)
def test_importance_sampling_cuts_the_variance_of_var_thirty_fold(name):
    estimate = run(reference_case(name), sampler="importance", scenarios=10_000)
    assert_near(estimate.figure("var", 0.999), exact(name, "var"), 3e-5)
    # VaR's variance is in proportion to that of the exceedance there.
    curve = estimate.curve
    at = np.searchsorted(curve.loss, exact(name, "var"))
    error = (curve.exceedance_high[at] - curve.exceedance_low[at]) / 3.92
    assert curve.exceedance[at] / 10_000 > 30 * error**2


@pytest.mark.parametrize("model", [{}, {"copula": "t", "dof": 5}], ids=["gaussian", "t"])
def test_importance_sampling_reaches_one_in_a_million(model):
    case, level = Case(catalog_case("masdemont-p1").portfolio, **model), 0.999999
    truth = run_serially(Convolution(), Job(case, (level,)))
    estimate = run(case, (level,), sampler="importance", scenarios=50_000)
    for measure in ("var", "es"):
        figure, value = estimate.figure(measure, level), truth.figure(measure, level).value
        assert_near(figure, value, 1e-3 * value)
        assert figure.high - figure.low < 0.02 * value


def test_importance_sampling_finds_both_of_two_opposed_sectors():
    case = book(np.ones(400), 0.01, 0.4, sector=np.arange(400) % 2, correlation=-1)
    truth = run_serially(Convolution(), Job(case, (0.99999,))).figure("es", 0.99999)
    estimate = run(case, (0.99999,), sampler="importance", scenarios=20_000)
    assert_near(estimate.figure("es", 0.99999), truth.value, 1e-3 * truth.value)
    assert estimate.details["effective_tail_size"] > 1000


@pytest.mark.parametrize("sampler", ["plain", "importance"])
def test_a_huge_name_too_safe_to_be_drawn_is_still_in_the_intervals(sampler):
    case = book([1e4, *np.linspace(1, 2, 7)], [1e-7] + [0.02] * 7, 0.1)
    found, truth = run(case, sampler=sampler, scenarios=100_000), enumerate_losses(case)
    for figure in truth.figures([0.999]):
        assert_near(found.figure(figure.measure, figure.level), figure.value, 1e-9)


def test_importance_sampling_finds_any_of_many_large_safe_names():
    ead = np.append(np.full(100, 300), np.ones(400))
    case = book(ead, np.where(ead > 1, 1e-7, 0.01), 0.15)
    figure = run(case, sampler="importance", scenarios=50_000).figure("es", 0.999)
    assert_near(figure, run_serially(Convolution(), Job(case, (0.999,))).figure("es", 0.999).value)
    # They add 100 * 1e-7 * 300 / 0.001 to ES, which the interval must be able to show.
    assert figure.high - figure.low < 3


def test_shares_of_a_var_on_a_jump_have_errors_that_reach_the_other_side():
    case = book([10, 4, 1], [0.01, 0.05, 0.5], 0)
    estimate = run(case, (0.99,), scenarios=50_000, contributions=True)
    assert (estimate.figure("var", 0.99).low, estimate.figure("var", 0.99).high) == (5, 10)
    assert (estimate.contributions.obligor.var_error[0, :2] >= 3.9).all()


@pytest.mark.parametrize("seed", range(8))
def test_var_on_a_jump_holds_both_sides_and_decides_nothing(seed):
    var = run(reference_case("masdemont-3.1"), seed=seed, scenarios=300_000).figure("var", 0.999)
    assert "jump" in var.note
    for side in (20 / 140, 21 / 140):
        judgement = judge(type(var)("var", 0.999, side), var, 0.01, 300_000)
        assert judgement.verdict == "inconclusive"
        assert "jump" in judgement.note


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_precision_runs_until_the_intervals_are_that_narrow(sampler):
    settings = {
        "precision": 0.008,
        "scenarios": 1000,
        "chunk_size": 1000 if sampler == "importance" else 10_000,
    }
    estimate = run(reference_case("masdemont-p2"), (0.99,), sampler=sampler, **settings)
    for figure in estimate.figures[2:4]:
        assert figure.high - figure.low <= 2 * 0.008 * figure.value
        assert not figure.note
    assert estimate.convergence.scenarios[-1] == estimate.details["scenarios"]
    assert max((f.high - f.low) / f.value for f in estimate.figures[2:4]) > 0.008


def test_a_precision_out_of_reach_is_reported():
    estimate = run(reference_case("masdemont-p1"), precision=0.0001, max_scenarios=123_400)
    assert estimate.details["scenarios"] == 123_400
    assert "max_scenarios was reached" in estimate.figure("es", 0.999).note


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_more_scenarios_reuse_the_earlier_ones_to_the_bit(sampler):
    case, settings = random_case(1, 200, 3), {"sampler": sampler, "chunk_size": 2000}
    earlier = run(case, (0.99,), scenarios=9100, **settings).reusable
    step = MonteCarlo(scenarios=20_000, **settings).split(Job(case, (0.99,)), earlier)
    assert step.parts == (10 if sampler == "mlhs" else 6)
    for scenarios in (20_000, 8000, 3000):
        fresh, resumed = (
            run(case, (0.99,), 1, kept, scenarios=scenarios, **settings) for kept in (None, earlier)
        )
        assert fresh.figures == resumed.figures
        assert np.array_equal(fresh.convergence.es, resumed.convergence.es)


def test_benchmark_and_candidate_share_no_random_numbers():
    case, method = random_case(1, 50), MonteCarlo(scenarios=5000)
    assert (
        len({run_serially(method, Job(case, (0.9,), 1, stream)).figures for stream in (0, 1)}) == 2
    )


def test_kept_losses_are_the_tallied_ones():
    method, job = MonteCarlo(scenarios=5000, keep_losses=True), Job(random_case(1, 50), (0.9,))
    losses = method.compute(method.prepare(job, method.split(job).plan), 0)["raw_losses"]
    assert len(losses) == 5000
    assert losses.mean() == pytest.approx(run_serially(method, job).figure("el").value)


@pytest.mark.parametrize("sampler", ["plain", "sobol", "importance"])
def test_contributions_match_enumeration_and_add_up(sampler):
    pd = [0.02, 0.05, 0.01, 0.1, 0.03, 0.2, 1, 0]
    case = book([5, 3, 4, 2, 1, 1, 7, 9], pd, 0.3, sector=list("aabbabab"), correlation=0.5)
    # Halfway up the atom at VaR 99%, so that every run agrees on VaR.
    curve = enumerate_losses(case).curve
    level = 1 - curve.exceedance_at(curve.value_at_risk(0.99) + np.array([-0.5, 0.5])).mean()
    truth = exact_shares(case, level)
    estimate = run(case, (level,), sampler=sampler, scenarios=200_000, contributions=True)
    groupings = np.eye(8), np.eye(2)[case.portfolio.sector]
    for shares, grouping in zip(estimate.contributions, groupings, strict=True):
        for measure, exact_share in truth.items():
            found, error = getattr(shares, measure)[0], getattr(shares, f"{measure}_error")[0]
            assert found.sum() == pytest.approx(estimate.figure(measure, level).value, rel=1e-9)
            assert (np.abs(found - exact_share @ grouping) <= 2 * error + 1e-9).all()
            assert error.max() < 0.03 * found.sum()


def test_contributions_add_up_under_a_random_lgd():
    case = book(np.arange(1.0, 201), 0.02, 0.2, lgd=0.4, lgd_sd=0.2)
    estimate = run(case, (0.9, 0.99), sampler="importance", scenarios=10_000, contributions=True)
    for measure in ("var", "es"):
        totals = [estimate.figure(measure, level).value for level in (0.9, 0.99)]
        assert getattr(estimate.contributions.obligor, measure).sum(axis=1) == pytest.approx(totals)
