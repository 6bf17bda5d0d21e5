"""Inversions of laws that have nothing to do with credit."""

import numpy as np
import pytest
from scipy import integrate, stats

from validator.inversion.bromwich import CosineSeries, EulerSum, FourierSeries
from validator.inversion.haar import HaarWavelets
from validator.inversion.spectrum import Spectrum
from validator.inversion.spline import FrequencySpline
from validator.inversion.wynn import WynnSeries, epsilon

KNOTS = np.pi / 24 * np.arange(130)


def spectrum(inversion, transform, mean, second):
    return Spectrum(transform(inversion.points()), np.array(mean), np.array(second))


@pytest.mark.parametrize(
    "inversion",
    [
        HaarWavelets(36, 11, 5 / 36, 24),
        HaarWavelets(48, 12, 5 / 48, 24, cosine=False),
        HaarWavelets(48, 12, 0.01, 48, summed=True),
        FourierSeries(48, 512, 0.15, 24),
        FourierSeries(60, 8192, 0, 48, filtered=False),
        CosineSeries(36, 384, 5 / 36, 24),
        CosineSeries(48, 1024, 0, 48, filtered=False),
        EulerSum(14, 96, 96, 9),
        WynnSeries(KNOTS, 0.15, 24, 1e-5),
        WynnSeries(np.pi / 48 * np.arange(260), 0.15, 24, 2.0**-8, shift=0.01, terms=20),
    ],
    ids=lambda inversion: type(inversion).__name__,
)
def test_a_gamma_law_is_recovered(inversion):
    raw = inversion.invert(spectrum(inversion, lambda s: (1 + s) ** -4.0, 4, 20), [0.001])
    loss, exceedance, excess = np.array(raw)[:, (raw.loss > 7) & (raw.loss < 16)]
    assert len(loss) > 30
    assert exceedance == pytest.approx(stats.gamma.sf(loss, 4), rel=5e-4)
    assert excess == pytest.approx(
        4 * stats.gamma.sf(loss, 5) - loss * stats.gamma.sf(loss, 4), rel=5e-4
    )
    fewer = inversion.coarser().points()
    assert np.array_equal(fewer, inversion.points()[: len(fewer)])


@pytest.mark.parametrize("cosine", [True, False])
def test_haar_is_exact_on_its_lattice(cosine):
    haar = HaarWavelets(64, 6, 0.1, 64, cosine)
    raw = haar.invert(spectrum(haar, lambda s: np.exp(5 * np.expm1(-s)), 5, 30))
    assert raw.exceedance == pytest.approx(stats.poisson.sf(np.arange(64), 5), abs=1e-11)


@pytest.mark.parametrize("strike", [80, 100, 125])
def test_haar_prices_a_european_call_as_black_and_scholes_do(strike):
    spot, rate, volatility, years = 100, 0.05, 0.25, 1.5
    deviation = volatility * np.sqrt(years)
    centre = np.log(spot) + rate * years - deviation**2 / 2
    # X is the log price above a floor that it never reaches.
    mean = 9 * deviation
    haar = HaarWavelets(2 * mean, 13, 0.1, 2 * mean)
    law = spectrum(
        haar, lambda s: np.exp(-s * mean + (s * deviation) ** 2 / 2), mean, mean**2 + deviation**2
    )
    raw = haar.invert(law)
    edges = np.exp(centre - mean + np.linspace(0, 2 * mean, 2**13 + 1))
    price = np.exp(-rate * years) * raw.exceedance @ np.diff(np.maximum(edges, strike))
    above = (centre - np.log(strike)) / deviation
    exact = spot * stats.norm.cdf(above + deviation) - strike * np.exp(
        -rate * years
    ) * stats.norm.cdf(above)
    assert price == pytest.approx(exact, rel=1e-5)


def test_epsilon_sums_an_alternating_series_and_survives_a_finished_one():
    sums = np.cumsum((-1.0) ** np.arange(11) / np.arange(1, 12))
    assert epsilon(sums) == pytest.approx(np.log(2), abs=1e-8)
    assert epsilon(np.array([[3.0] * 9, [1, 2, 2, 2, 2, 2, 2, 2, 2]])).tolist() == [3, 2]


def test_the_spline_is_the_paper_s_blend_of_parabolas_and_its_integrals_are_exact():
    knots = np.array([0, 1, 2, 3, 7, 11, 15, 19.0])
    values = np.exp(-0.3j * knots) / (1 + 1j * knots)
    spline = FrequencySpline(knots, values)
    left, right = (
        np.polyval(np.polyfit(knots[at : at + 3], values[at : at + 3], 2), 4.0) for at in (2, 3)
    )
    assert spline(np.array([4.0]))[0] == pytest.approx(0.75 * left + 0.25 * right)
    x = 0.7
    for term, found in enumerate(spline.partial_sums(np.array([x]), np.array([3]))[0], start=1):
        grid = np.linspace(0, term * np.pi / x, 190_000)
        assert found == pytest.approx(
            integrate.trapezoid(spline(grid) * np.exp(1j * x * grid), grid).real
        )
