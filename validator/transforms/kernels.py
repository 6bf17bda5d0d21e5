"""The compiled inner loops of the loss transform.

Most complex arrays come as real and imaginary planes, frequencies last, so that loops vectorise.
"""

import cmath

import numpy as np

from validator.arrays import Complexes, Floats, Integers
from validator.compiled import summing_kernel

#: Below this a conditional transform no longer matters, and denormal numbers would slow it.
_NEGLIGIBLE = 1e-30


@summing_kernel
def multiply_names(product: Floats, steps: Floats, pd: Floats, copies: Integers) -> None:
    """Multiply each state's product by (1 + pd * step) ** copies, for every name.

    `product` is states by 2 by frequencies, `steps` names by 2 by frequencies, and `pd` states
    by names.
    """
    count = product.shape[2]
    base_re, base_im = np.empty(count), np.empty(count)
    for state in range(len(product)):
        re, im = product[state, 0], product[state, 1]
        for name in range(len(steps)):
            if name % 32 == 0:
                alive = 0
                for f in range(count):
                    keep = abs(re[f]) + abs(im[f]) > _NEGLIGIBLE
                    re[f], im[f] = re[f] * keep, im[f] * keep
                    alive += keep
                if not alive:
                    break
            p, power = pd[state, name], copies[name]
            if power == 1:
                for f in range(count):
                    a, b = 1 + p * steps[name, 0, f], p * steps[name, 1, f]
                    re[f], im[f] = re[f] * a - im[f] * b, re[f] * b + im[f] * a
                continue
            for f in range(count):
                base_re[f], base_im[f] = 1 + p * steps[name, 0, f], p * steps[name, 1, f]
            while power:
                for f in range(count):
                    a, b = base_re[f], base_im[f]
                    if power & 1:
                        re[f], im[f] = re[f] * a - im[f] * b, re[f] * b + im[f] * a
                    base_re[f], base_im[f] = a * a - b * b, 2 * a * b
                power >>= 1


@summing_kernel
def add_log_series(total: Floats, series: Floats, first: Integers, pd: Floats) -> None:
    """Add the power series of log(1 + pd * a(s)) over names to `total`, orders by states.

    `series` is names by the coefficients of s^1, s^2, ... in a. Names `first[c]` to
    `first[c + 1]` share row c of `pd`, so their powers of a are summed before any state is.
    """
    order, states = total.shape
    summed, power, raised = np.empty((order, order)), np.empty(order), np.empty(states)
    for group in range(len(pd)):
        summed[:] = 0.0
        for name in range(first[group], first[group + 1]):
            for k in range(order):
                power[k] = series[name, k]
            for j in range(order):
                for k in range(order - 1, j - 1, -1):
                    summed[j, k] += power[k]
                    following = 0.0
                    for lower in range(j, k):
                        following += power[lower] * series[name, k - lower - 1]
                    power[k] = following
        raised[:] = -1.0
        for j in range(order):
            for state in range(states):
                raised[state] *= -pd[group, state]
            for k in range(j, order):
                factor = summed[j, k] / (j + 1)
                for state in range(states):
                    total[k, state] += factor * raised[state]


@summing_kernel
def add_samples(
    total: Floats, table: Floats, rows: Integers, weights: Floats, replicate: Integers
) -> None:
    """Add each sample's weighted product of table rows, one row a sector, to its replicate."""
    count = table.shape[2]
    re, im = np.empty(count), np.empty(count)
    for sample in range(len(rows)):
        re[:], im[:] = weights[sample], 0.0
        for row in rows[sample]:
            for f in range(count):
                a, b = table[row, 0, f], table[row, 1, f]
                re[f], im[f] = re[f] * a - im[f] * b, re[f] * b + im[f] * a
        for f in range(count):
            total[replicate[sample], 0, f] += re[f]
            total[replicate[sample], 1, f] += im[f]


@summing_kernel
def project_logs(steps: Complexes, pd: Floats, projection: Floats) -> Complexes:
    """Fits by names by frequencies: `projection` times log(1 + pd * step) along a name's PDs.

    The argument runs along a straight line from 1, which never crosses the negative axis, so
    the principal logarithm is the continuous one.
    """
    fits = np.zeros((len(projection), *steps.shape), np.complex128)
    logs = np.empty(steps.shape[1], np.complex128)
    for name in range(len(steps)):
        for node in range(pd.shape[1]):
            p = min(pd[name, node], 1 - 1e-12)
            if p < 0.01:
                for f in range(len(logs)):
                    z = p * steps[name, f]
                    logs[f] = z * (
                        1 - z * (1 / 2 - z * (1 / 3 - z * (1 / 4 - z * (1 / 5 - z / 6))))
                    )
            else:
                for f in range(len(logs)):
                    logs[f] = cmath.log(1 + p * steps[name, f])
            for fit in range(len(projection)):
                for f in range(len(logs)):
                    fits[fit, name, f] += projection[fit, node] * logs[f]
    return fits


@summing_kernel
def add_shares(
    total: Floats, values: Floats, steps: Floats, slopes: Floats, pd: Floats, weights: Floats
) -> None:
    """Add up, over states, the transform with each name's factor replaced by its derivative.

    That is values * pd * slope / (1 + pd * step). `total` is rows of `weights` by names by 2 by
    frequencies, and `pd` names by states.
    """
    count = values.shape[2]
    re, im = np.empty(count), np.empty(count)
    for name in range(len(steps)):
        for state in range(len(values)):
            p = pd[name, state]
            for f in range(count):
                a, b = 1 + p * steps[name, 0, f], p * steps[name, 1, f]
                scale = p / (a * a + b * b + 1e-300)
                c = (slopes[name, 0, f] * a + slopes[name, 1, f] * b) * scale
                d = (slopes[name, 1, f] * a - slopes[name, 0, f] * b) * scale
                re[f] = values[state, 0, f] * c - values[state, 1, f] * d
                im[f] = values[state, 0, f] * d + values[state, 1, f] * c
            for row in range(len(weights)):
                weight = weights[row, state]
                for f in range(count):
                    total[row, name, 0, f] += weight * re[f]
                    total[row, name, 1, f] += weight * im[f]
