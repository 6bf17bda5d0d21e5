"""The kernels, against enumeration and against a twin that draws one normal per obligor."""

import numpy as np
import pytest
from scipy import special, stats

from tests.support.books import default_patterns, random_case
from tests.support.hard_books import book, exact_losses, hard_case
from validator.model.case import Case
from validator.model.names import Names
from validator.model.portfolio import Portfolio
from validator.sampling.designs import Plain
from validator.sampling.states import score_count, states_from_scores
from validator.sampling.streams import Stream
from validator.simulation.defaults import DefaultSampler
from validator.simulation.kernels.normal import mean_losses
from validator.simulation.kernels.variates import LANES, fill_pool
from validator.simulation.scenarios import Simulator, Source

#: Each statistical test fails by chance once in this many seeds.
RARE = 1e-4


def simulate(case, scenarios, seed=1, block=10_000):
    names, stream = Names.of(case), Stream(seed)
    simulator, source = Simulator(names, block), Source(Plain(stream, score_count(case), 0), stream)
    blocks = [simulator.block(source, start, block) for start in range(0, scenarios, block)]
    return names.certain + names.unit * np.concatenate([each.losses for each in blocks])


def twin(case, scenarios, seed=2):
    """The model as it is defined, from the portfolio's own columns."""
    rng, portfolio = np.random.default_rng(seed), case.portfolio
    size = len(case.correlation)
    factors = rng.multivariate_normal(np.zeros(size), case.correlation, scenarios)
    if case.general:
        systematic = factors @ portfolio.loadings.T
        rho = np.einsum("ni,ij,nj->n", portfolio.loadings, case.correlation, portfolio.loadings)
    else:
        systematic, rho = np.sqrt(portfolio.rho) * factors[:, portfolio.sector], portfolio.rho
    assets = systematic + np.sqrt(1 - rho) * rng.standard_normal(systematic.shape)
    if case.dof is None:
        return (assets < stats.norm.ppf(portfolio.pd)) @ portfolio.exposure
    assets *= np.sqrt(case.dof / rng.chisquare(case.dof, (scenarios, 1)))
    return (stats.t.cdf(assets, case.dof) < portfolio.pd) @ portfolio.exposure


def assert_counts(counts, probability):
    """Each count against its binomial law, with Bonferroni's allowance."""
    law = stats.binom(counts.sum(), np.clip(probability, 0, 1))
    assert np.minimum(law.cdf(counts), law.sf(counts - 1)).min() > RARE / len(counts)


def general_case(size, factors, **model):
    rng = np.random.default_rng(size)
    portfolio = Portfolio.from_loans(
        ead=2.0 ** np.arange(size) if size < 10 else rng.lognormal(size=size),
        pd=rng.uniform(0.002, 0.3, size),
        lgd=1,
        loadings=rng.uniform(-0.2, 0.9 / factors**0.5, (size, factors)) / 1.2,
    )
    return Case(portfolio, **model)


@pytest.mark.parametrize(
    "case",
    [
        book(
            2.0 ** np.arange(6),
            [0.3, 0.01, 0.1, 0.8, 0.02, 0.1],
            [0.1, 0.5, 0, 0.3, 0.6, 0.2],
            sector=list("aabbcc"),
            correlation=0.4,
        ),
        book(
            2.0 ** np.arange(5),
            0.05,
            0.3,
            sector=list("aabbb"),
            correlation=-0.6,
            copula="t",
            dof=3,
        ),
        general_case(6, 3),
        general_case(5, 2, copula="t", dof=4, correlation=0.3),
    ],
    ids=["sectors", "opposed sectors, t", "general", "general, t"],
)
def test_every_pattern_of_defaults_has_its_exact_probability(case):
    patterns, probability = default_patterns(case)
    counts = np.bincount(np.rint(simulate(case, 400_000)).astype(int), minlength=len(patterns))
    assert_counts(counts[(patterns @ case.portfolio.exposure).astype(int)], probability)


@pytest.mark.parametrize("seed", range(24))
def test_pd_and_rho_of_zero_and_one_and_other_laws_match_enumeration(seed):
    case = hard_case(seed)
    exact, losses = exact_losses(case), simulate(case, 100_000)
    apart = np.diff(exact.loss, append=np.inf) > 1e-9 * exact.loss[-1]
    edges = exact.loss[apart] + 5e-10 * exact.loss[-1]
    counts = np.bincount(np.searchsorted(edges, losses), minlength=len(edges))
    assert_counts(counts, np.diff(np.cumsum(exact.probability)[apart], prepend=0))


def test_the_pool_is_numpy_s_sfc64_with_an_exact_logarithm():
    generators = [np.random.SFC64(seed) for seed in range(LANES)]
    lanes = np.array([each.state["state"]["state"] for each in generators]).T.copy()
    pool = np.empty((2, 50 * LANES))
    fill_pool(lanes, pool)
    words = np.array([each.random_raw(100) for each in generators]).T
    uniform = ((words >> np.uint64(12)) / 2.0**52).reshape(2, -1)
    assert np.array_equal(pool[1], uniform[1])
    assert pool[0] == pytest.approx(-np.log1p(-uniform[0]), rel=1e-14, abs=0)


def edgy_case(**model):
    rng = np.random.default_rng(5)
    pd, rho = rng.uniform(0, 0.1, 150), rng.uniform(0, 0.9, 150)
    pd[:6], rho[3:12] = [0, 1] * 3, [0, 1, 1] * 3
    matrix = [[1, 1, -0.3], [1, 1, -0.3], [-0.3, -0.3, 1]]
    return book(
        rng.lognormal(size=150), pd, rho, sector=np.arange(150) % 3, correlation=matrix, **model
    )


@pytest.mark.parametrize(
    "case",
    [
        random_case(1, 300, 7),
        random_case(2, 100, 4, pd=0.3),
        edgy_case(),
        edgy_case(copula="t", dof=2),
        general_case(100, 8),
    ],
    ids=["distinct", "high PD", "edges", "edges, t", "general"],
)
def test_losses_have_the_law_of_the_numpy_twin(case):
    # Rounded, or one atom summed in two orders would count as two.
    ours, theirs = (np.float32(losses) for losses in (simulate(case, 100_000), twin(case, 30_000)))
    assert stats.ks_2samp(ours, theirs).pvalue > RARE
    assert stats.ttest_ind(ours, theirs, equal_var=False).pvalue > RARE


def test_each_obligor_defaults_at_its_conditional_pd_far_beyond_the_tables():
    case = random_case(3, 400, 5, copula="t", dof=4)
    sampler = DefaultSampler(Names.of(case), 10_000)
    scores = 4 * np.random.default_rng(1).standard_normal((score_count(case), 20_000))
    states = states_from_scores(case, scores)
    # Half of all cells default, which also outgrows the first buffer.
    counts = np.bincount(sampler.draw(states, Stream(1).generator())[:, 0], minlength=400)
    pd = case.conditional_pd(states.factors.T, states.shock)[:, sampler.names.obligor]
    errors = (counts - pd.sum(axis=0)) / np.sqrt((pd * (1 - pd)).sum(axis=0))
    assert stats.chi2.sf((errors**2).sum(), 400) > RARE
    assert abs(errors.sum()) / 20 < 4


@pytest.mark.parametrize("law", ["beta", "normal"])
def test_each_loan_draws_its_own_lgd(law):
    case = book([60, 30, 10], 1, 0.2, lgd=[0.3, 0.6, 1], lgd_sd=[0.3, 0.1, 0], id="a", lgd_law=law)
    rng = np.random.default_rng(1)
    draw = {
        "beta": lambda m, s: rng.beta(*(np.array([m, 1 - m]) * (m * (1 - m) / s**2 - 1)), 20_000),
        "normal": lambda m, s: rng.normal(m, s, 20_000),
    }[law]
    expected = 60 * draw(0.3, 0.3) + 30 * draw(0.6, 0.1) + 10
    assert stats.ks_2samp(simulate(case, 20_000), expected).pvalue > RARE


@pytest.mark.parametrize(
    ("a", "b"), [(0.05, 0.2), (0.5, 0.5), (1, 1), (0.3, 40), (1.33, 1.63), (9, 1.0001), (4e6, 1e6)]
)
def test_beta_draws_have_the_beta_law(a, b):
    law = stats.beta(a, b)
    losses = simulate(book([1], 1, 0.2, lgd=law.mean(), lgd_sd=law.std()), 200_000)
    edges = np.unique(law.ppf(np.linspace(0, 1, 41)[1:-1]))
    counts = np.bincount(np.searchsorted(edges, losses), minlength=len(edges) + 1)
    assert_counts(counts, np.diff(law.cdf(edges), prepend=0, append=1))


def test_interpolated_mean_losses_are_within_their_stated_error():
    rng = np.random.default_rng(3)
    shock, push = rng.uniform(0.5, 1, 4000), rng.uniform(-14, 3.7, (1, 4000))
    found = mean_losses(np.array([7.0]), np.array([-3.0]), shock, push)
    assert found == pytest.approx(7 * special.ndtr(-3 * shock - push[0]), rel=1e-4, abs=0)
    sure = mean_losses(np.array([2.0, 5.0]), np.array([np.inf, -np.inf]), shock, push[[0, 0]])
    assert sure == pytest.approx(2.0, rel=1e-15)
