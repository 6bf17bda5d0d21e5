import numpy as np
import pytest

from validator.risk.figures import Figure
from validator.risk.verdicts import judge


def var(value, low=None, high=None, **rest):
    return Figure("var", 0.999, value, low, high, **rest)


def test_verdicts_follow_their_definition():
    rng = np.random.default_rng(1)
    seen = set()
    for _ in range(2000):
        low = rng.choice([-1, 1]) * rng.uniform(0.9, 1.1)
        high, value = low + rng.uniform(0, 0.06), low + rng.uniform(-0.1, 0.15)
        values = np.linspace(low, high, 2001)
        near = np.abs(value - values) <= 0.03 * np.abs(values)
        expected = "pass" if near.all() else "inconclusive" if near.any() else "fail"
        assert judge(var(value), var((low + high) / 2, low, high), 0.03).verdict == expected
        seen.add(expected)
    assert len(seen) == 3


def test_the_suggested_scenarios_would_settle_it():
    judgement = judge(var(100.5), var(100, 99.2, 100.8), 0.01, scenarios=1_000_000)
    assert judgement.verdict == "inconclusive"
    needed = int(judgement.note.split()[1].replace(",", ""))
    reach = 0.8 * (1_000_000 / needed) ** 0.5
    assert judge(var(100.5), var(100, 100 - reach, 100 + reach), 0.01).verdict == "pass"


@pytest.mark.parametrize("value", [100, 150])
def test_an_unsound_benchmark_decides_nothing(value):
    judgement = judge(var(value), var(100, 100, 100, note="Too few.", sound=False), 0.01)
    assert judgement.verdict == "inconclusive"
    assert "Too few." in judgement.note


def test_a_candidate_with_too_thin_a_tail_cannot_pass():
    thin = var(100, 60, 150, note="Too few.", sound=False)
    assert judge(thin, var(100), 0.01, sampled=True).verdict == "inconclusive"
    assert judge(thin, var(200), 0.01, sampled=True).verdict == "fail"


def test_a_benchmark_of_zero_breaks_nothing():
    assert judge(var(0), var(0, 0, 0), 0.01)[:2] == (0, "pass")
    assert judge(var(5), var(0, 0, 0), 0.01)[:2] == (None, "fail")
    assert judge(var(0), var(0, 0, 5), 0.01, 1000)[:2] == (0, "inconclusive")


def test_missing_figures_and_tolerances():
    assert judge(var(None), var(1), 0.01).verdict == "not-applicable"
    assert judge(var(1), var(None), 0.01).verdict == "inconclusive"
    assert judge(var(3), var(2), None)[:2] == (0.5, None)
