"""A first guess at each level's VaR, from which the windows are laid out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.model.names import Names
from validator.sampling.mixture import Mixture
from validator.sampling.streams import Purpose, Stream
from validator.simulation.pilot import run_pilot
from validator.transforms.quadrature import QuadratureTransform


class Guess(NamedTuple):
    """`figures` is levels by (VaR, ES). `mixture` shifts sampled factors towards the tail."""

    figures: Floats
    mixture: Mixture

    def scales(self, names: Names) -> Floats:
        """Each level's VaR; where that is zero, a loss of a size that is worth inverting."""
        var = self.figures[:, 0]
        one_loss = np.average(names.exposure + np.sqrt(names.variance), weights=names.pd)
        return np.where(var > 0, var, max(var.max(), one_loss))


def simulated_guess(names: Names, levels: Sequence[float], seed: int) -> Guess:
    stream = Stream(seed, (Purpose.TRANSFORM.value,))
    proposal, rough = run_pilot(names, levels, stream, least_stages=2)
    figures = [(rough.value_at_risk(level), rough.expected_shortfall(level)) for level in levels]
    return Guess(np.array(figures), proposal.mixture)


def one_factor_guess(names: Names, levels: Sequence[float]) -> Guess:
    """The larger of two: a normal loss given the factor, and one default on top of EL.

    It may be a third off, which a window allows for. It guesses nothing of ES.
    """
    weight, (mean, variance, survival) = QuadratureTransform(names, "trapezoid", 31, 15).survey()
    tails = 1 - np.array(levels)
    deviation = np.sqrt(np.maximum(variance, 1e-300))
    loss = np.geomspace(1e-6, 1, 120) * (mean + 6 * deviation).max()
    beyond = special.ndtr((mean - loss[:, None]) / deviation) @ weight
    smooth = loss[np.minimum(np.searchsorted(-beyond, -tails), len(loss) - 1)]
    likely = np.searchsorted(np.cumsum(names.pd), tails)
    size = np.append(names.exposure + np.sqrt(names.variance), 0.0)
    var = 1.1 * np.maximum(smooth, size[likely] + names.exposure @ names.pd)
    var[weight @ -np.expm1(survival) <= tails] = 0.0
    return Guess(np.column_stack([var, var]), Mixture(np.ones(1), np.zeros((1, 1))))
