"""Default thresholds: the asset value below which an obligor defaults."""

import numpy as np
from scipy import special

from validator.arrays import Floats
from validator.model.laws import Law


def default_thresholds(
    pd: Floats, rho: Floats, dof: float | None, factor: Law, noise: Law
) -> Floats:
    """The quantile of each asset value at its PD; minus and plus infinity at PD 0 and 1."""
    if dof is None:
        return np.asarray(special.ndtri(pd))
    distinct, place = np.unique(pd, return_inverse=True)
    inner = special.stdtrit(dof, np.clip(distinct, 1e-300, 1 - 1e-16))
    return np.asarray(np.select([distinct == 0, distinct == 1], [-np.inf, np.inf], inner)[place])
