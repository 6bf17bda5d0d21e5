"""A mixture of shifted standard normals, from which importance sampling draws its scores."""

from typing import NamedTuple

import numpy as np

from validator.arrays import Floats, Integers


class Mixture(NamedTuple):
    """Component c has probability `share[c]` and mean `shift[c]`."""

    share: Floats
    shift: Floats

    def choose(self, uniform: Floats) -> Integers:
        """The component for each uniform number."""
        return np.searchsorted(np.cumsum(self.share[:-1]), uniform, side="right")

    def shifted(self, scores: Floats, component: Integers) -> Floats:
        return scores + self.shift.T[:, component]

    def log_terms(self, scores: Floats) -> Floats:
        """Components by points: log of share times density over the standard normal density."""
        constant = np.log(self.share) - (self.shift**2).sum(axis=1) / 2
        return np.asarray(self.shift @ scores + constant[:, None])


def mixture_terms(log_terms: Floats) -> Floats:
    """Capped, so that the square of a weight is still a number."""
    return np.asarray(np.exp(np.minimum(log_terms, 300)))


def likelihood_weights(log_terms: Floats) -> Floats:
    """The true density over the mixture's; at most 1 / share of an unshifted component."""
    return np.asarray(1 / mixture_terms(log_terms).sum(axis=0))


def refit_shift(shift: Floats, scores: Floats, weights: Floats) -> Floats:
    """Move a component towards the weighted mean of its points, as far as they justify.

    Noise of size e in a shift inflates the weights' variance by exp(e^2), which adds up over
    many factors. So the move across the old direction is shrunk as James and Stein (1961) do.
    """
    count = weights.sum() ** 2 / (weights**2).sum()
    move = scores @ weights / weights.sum() - shift
    length = np.linalg.norm(shift)
    along = shift * (move @ shift) / length**2 if length > 1e-6 else np.zeros_like(shift)
    across = move - along
    noise = len(shift) / count
    trust = max(1 - noise / (across @ across), 0.0) if across @ across > 0 else 0.0
    return np.asarray(shift + count / (count + 4) * (along + trust * across))
