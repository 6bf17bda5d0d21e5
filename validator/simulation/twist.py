"""The importance-sampling proposal: shifted scores, and raised odds for the largest names.

A shift alone fails on a concentrated book, whose tail is mostly the default of a few names.
Twisting only those (after Glasserman and Li, 2005) leaves the rest to the sparse kernel.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from validator.arrays import Arrays, Flags, Floats, Integers
from validator.compiled import summing_kernel
from validator.model.names import Names
from validator.sampling.mixture import Mixture

#: The largest twist: more would overflow, and would help only a conditional PD below 1e-13.
MOST_TWIST = 30.0
MOST_TWISTED = 256


class Proposal(NamedTuple):
    """A mixture whose component c also adds `twist[c, i]` to the log-odds of the i-th largest name.

    Component 0 changes nothing, so no weight exceeds one over its share.
    """

    mixture: Mixture
    twist: Floats

    def draw(self, pd: Floats, component: Integers, rng: np.random.Generator) -> Flags:
        """Names by scenarios of defaults, given the untwisted conditional PDs."""
        raised = pd * np.exp(self.twist).T[:, component]
        return np.asarray(rng.random(pd.shape) * (1 - pd + raised) < raised)

    def log_terms(self, scores: Floats, pd: Floats, defaulted: Flags) -> Floats:
        """Components by scenarios: log of share times probability over the true probability."""
        twisted = self.twist @ defaulted.astype(float) - _log_norms(np.expm1(self.twist), pd)
        return np.asarray(self.mixture.log_terms(scores) + twisted)

    def to_arrays(self) -> Arrays:
        return {"share": self.mixture.share, "shift": self.mixture.shift, "twist": self.twist}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(Mixture(arrays["share"], arrays["shift"]), arrays["twist"])


def twisted_count(names: Names) -> int:
    """How many of the largest names are twisted: all of a small book, whose tail is all theirs.

    Of a larger book, at least those whose default alone would be half of the expected loss.
    """
    if len(names) <= 128:
        return len(names)
    large = np.count_nonzero(names.exposure >= names.exposure @ names.pd / 2)
    return int(np.clip(large, 32, MOST_TWISTED))


@summing_kernel
def _log_norms(growth: Floats, pd: Floats) -> Floats:
    """Components by scenarios of the sum over names of log(1 + pd * growth)."""
    norms = np.zeros((len(growth), pd.shape[1]))
    product = np.ones(pd.shape[1])
    for component in range(len(growth)):
        room = 700.0
        for name in range(len(pd)):
            gain = growth[component, name]
            if gain > 0:
                for scenario in range(len(product)):
                    product[scenario] *= 1 + pd[name, scenario] * gain
                room -= math.log1p(gain)
            # Logarithms are slow: take one only when the product might overflow.
            if room < 700 and (room < MOST_TWIST or name == len(pd) - 1):
                norms[component] += np.log(product)
                product[:], room = 1.0, 700.0
    return norms
