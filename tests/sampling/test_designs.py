from itertools import pairwise

import numpy as np
import pytest
from scipy import special, stats

from validator.model.laws import NORMAL, parse_law
from validator.sampling.designs import DESIGNS, REPLICATES, MedianLatin, Sobol
from validator.sampling.rules import factor_rule, shock_rule
from validator.sampling.states import shock_from_score
from validator.sampling.streams import Stream


@pytest.mark.parametrize("design", DESIGNS.values())
def test_scores_are_independent_standard_normals_that_repeat(design):
    scores = design(Stream(1), 5, 40_000).scores(0, 40_000)
    assert all(stats.kstest(row, "norm").pvalue > 0.001 for row in scores)
    assert np.corrcoef(scores) == pytest.approx(np.eye(5), abs=4 / 200)
    assert np.array_equal(scores, design(Stream(1), 5, 40_000).scores(0, 40_000))
    assert not np.array_equal(scores, design(Stream(2), 5, 40_000).scores(0, 40_000))


@pytest.mark.parametrize("rows", [5, 64, 333])
def test_one_hypercube_spans_all_chunks_and_each_replicate_is_latin(rows):
    size = rows * REPLICATES
    design = MedianLatin(Stream(1), 3, size)
    cuts = [0, 7, 61, size]
    chunks = [design.scores(start, end - start) for start, end in pairwise(cuts)]
    for strata in special.ndtr(np.hstack(chunks)) * size - 0.5:
        assert np.sort(strata) == pytest.approx(np.arange(size), abs=1e-6)
        by_replicate = np.rint(strata).reshape(rows, REPLICATES).T // REPLICATES
        assert (np.sort(by_replicate) == np.arange(rows)).all()


def test_scrambling_keeps_sobol_s_net_and_a_longer_run_keeps_the_points():
    scores = Sobol(Stream(1), 4, 256 * REPLICATES).scores(0, 256 * REPLICATES)
    for replicate in (0, 7):
        points = special.ndtr(scores[:, replicate::REPLICATES])
        assert all(len(set(row)) == 256 for row in (points * 256).astype(int))
        for across in (2, 16, 128):
            cells = zip(
                (points[0] * across).astype(int),
                (points[1] * 256 / across).astype(int),
                strict=True,
            )
            assert len(set(cells)) == 256
    assert np.array_equal(Sobol(Stream(1), 4, 10**6).scores(1003, 500), scores[:, 1003:1503])


@pytest.mark.parametrize("dof", [1, 2.5, 5, 300])
def test_the_shock_is_the_root_of_a_scaled_chi_square(dof):
    score = np.random.default_rng(1).uniform(-8, 5, 200)
    expected = np.sqrt(stats.chi2.ppf(special.ndtr(score), dof) / dof)
    assert shock_from_score(dof, score) == pytest.approx(expected, rel=2e-7, abs=0)


@pytest.mark.parametrize("rule", ["trapezoid", "hermite", "legendre", "double-exponential", "mlhs"])
def test_rules_give_known_moments(rule):
    for law, kurtosis in ((NORMAL, 3), (parse_law("logistic"), 4.2)):
        nodes, weights = factor_rule(rule, law, 301)
        assert [weights @ nodes**k for k in (1, 2, 4)] == pytest.approx([0, 1, kurtosis], abs=1e-6)
    nodes, weights = shock_rule(rule, 5, 41)
    assert [weights @ nodes**k for k in (2, 4)] == pytest.approx([1, 1.4], rel=1e-6)
