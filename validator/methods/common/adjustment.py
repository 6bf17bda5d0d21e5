"""Second-order corrections to the VaR and ES of a loss that one factor explains in the main.

With m(z) and v(z) the mean and variance of the loss given the factor's normal score z, VaR is
m - (v' - v (m'' / m' + z)) / (2 m') at the score of the tail (Martin and Wilde, 2002), and ES
gains -v density(z) / (2 m' tail) (Pykhtin, 2004). In scores this holds for any factor law.
"""

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.model.grades import Grades
from validator.model.laws import NORMAL
from validator.model.names import Names
from validator.model.panels import Resolution, negligible, panel_rule
from validator.risk.figures import Figure

_STEP = 1e-3


def stencil(level: float) -> Floats:
    """The scores at which `adjusted` needs the variance."""
    return np.asarray(-special.ndtri(level) + _STEP * np.array([-1, 0, 1]))


def adjusted(names: Names, grades: Grades, level: float, variance: Floats) -> tuple[Figure, Figure]:
    """VaR and ES in currency; `grades` give the mean, and `variance` is along the `stencil`."""
    scores, tail = stencil(level), 1 - level
    (before, mean, after), score = grades.moments(names, scores)[0], scores[1]
    slope, bend = (after - before) / (2 * _STEP), (after - 2 * mean + before) / _STEP**2
    resolution = Resolution(4.0, negligible((level,), names.pd), (1.5, 1.0))
    worse, weights = panel_rule(grades, 1.0, resolution, below=score)
    if not slope < -1e-7 * mean:
        note = "The mean loss does not rise as the factor falls here, so there is no adjustment."
        return Figure("var", level, None, note=note), Figure("es", level, None, note=note)
    drift = (variance[2] - variance[0]) / (2 * _STEP)
    var = mean - (drift - variance[1] * (bend / slope + score)) / (2 * slope)
    es = weights[0] @ grades.moments(names, worse)[0]
    es -= variance[1] * NORMAL.pdf(scores)[1] / (2 * slope * tail)
    var, es = (float(names.certain + names.unit * amount) for amount in (var, es))
    return Figure("var", level, var), Figure("es", level, es)
