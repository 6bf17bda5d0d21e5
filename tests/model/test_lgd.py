import itertools

import mpmath
import numpy as np
import pytest
from scipy import stats

from validator.model.kummer import beta_transform
from validator.model.lgd import beta_shapes, gauss_rule, loss_transform, raw_moments

SHAPES = [0.004, 0.3, 1.0, 2.5, 17.3, 140.5, 3000.25]


def kummer(a, b, z):
    return complex(mpmath.hyp1f1(a, mpmath.mpf(a) + b, z, maxterms=10**6, maxprec=10**5))


@pytest.mark.parametrize(("a", "b"), list(itertools.product(SHAPES, SHAPES)))
def test_the_beta_transform_matches_mpmath(a, b):
    rng = np.random.default_rng([int(1000 * a), int(1000 * b)])
    sizes = [0, 0.5, 6, 13, 24, 45, 90, 170, 400, 1100, 1e4, 1e5, 3e5][
        : 10 if a + b > 300 else None
    ]
    turns = rng.choice([-1j, 1j], len(sizes)) * sizes * rng.uniform(0.8, 1.25, len(sizes))
    z = np.concatenate([turns, turns - 10 ** rng.uniform(-1, 2, len(sizes)), [-30, -100]])
    found = beta_transform(np.array([a]), np.array([b]), z[None])[0]
    assert found == pytest.approx([kummer(a, b, point) for point in z], abs=1e-10)


@pytest.mark.parametrize(
    ("a", "b", "z"),
    [
        (20, 30, -80j),  # where scipy.special.hyp1f1 is off by 5e16
        (0.5, 2000.5, -3 + 2500j),
        (0.5, 2000.5, 1e5j),
        (2000.5, 0.5, -1 - 1e5j),
        (12.5, 900.25, -50 + 1700j),
        (900.25, 12.5, -2 + 1700j),
        (900, 30, -1e10j),
    ],
)
def test_the_beta_transform_at_lopsided_shapes_and_far_arguments(a, b, z):
    found = beta_transform(np.array([a], float), np.array([b], float), np.array([[z]], complex))
    assert found[0, 0] == pytest.approx(kummer(a, b, z), abs=1e-10)


EAD, LGD, LGD_SD = (
    np.array([2.0, 0.0, 5.0, 3.0]),
    np.array([0.45, 0.3, 0.1, 1]),
    np.array([0.25, 0.1, 0.2, 0]),
)


def law_of(law, loan):
    if law == "normal":
        return stats.norm(LGD[loan], LGD_SD[loan])
    return stats.beta(*beta_shapes(LGD[loan], LGD_SD[loan]))


def test_beta_shapes_give_the_mean_and_the_deviation():
    assert law_of("beta", 2).stats() == pytest.approx((0.1, 0.04))


@pytest.mark.parametrize("law", ["beta", "normal"])
def test_the_transform_of_a_loan_is_the_mean_over_its_lgd(law):
    s = np.array([0, 0.7 - 3j, 11j])
    found = loss_transform(EAD, LGD, LGD_SD, law, s)
    lgd = law_of(law, 0).ppf((np.arange(20_000) + 0.5) / 20_000)
    assert found[0] == pytest.approx(np.exp(-2 * np.outer(s, lgd)).mean(axis=1), abs=5e-5)
    assert found[1] == pytest.approx(1)
    assert found[3] == pytest.approx(np.exp(-3 * s))


@pytest.mark.parametrize("law", ["beta", "normal"])
def test_moments_and_gauss_rules_match_scipy(law):
    order = np.arange(1, 6)
    moments = raw_moments(EAD, LGD, LGD_SD, law, 5)
    expected = np.array([law_of(law, 2).moment(k) for k in order])
    assert moments[2] == pytest.approx(5.0**order * expected)
    assert moments[3] == pytest.approx(3.0**order)
    points, chances = gauss_rule(LGD[2:3], LGD_SD[2:3], law, 3)
    assert chances[0] @ points[0, :, None] ** order == pytest.approx(expected)
