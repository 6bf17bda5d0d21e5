"""The transform of a one-factor book, by quadrature over the factor and the shock."""

import numpy as np

from validator.arrays import Complexes, Floats
from validator.model.case import Case
from validator.model.names import Names
from validator.sampling.rules import RuleName, factor_rule, shock_rule
from validator.transforms.base import Sums, Transform, raw_moments
from validator.transforms.conditional import (
    ConditionalTransform,
    conditional_pd,
    distinct_names,
    planes,
    state_cost,
)
from validator.transforms.kernels import add_shares
from validator.transforms.severity import default_slopes, default_steps

#: States in a slice, and in one step of it.
_SLICE, _STEP = 2048, 256


class QuadratureTransform(Transform):
    """Under the t copula, `hermite` is the WA-HL rule of Colldeforns-Papiol et al."""

    def __init__(self, names: Names, rule: RuleName, nodes: int, shock_nodes: int) -> None:
        self._names = names
        fine = _product_rule(names.case, rule, nodes, shock_nodes)
        check = _product_rule(names.case, rule, (nodes + 1) // 2, (shock_nodes + 1) // 2)
        both = np.hstack([fine, check])
        # Rounded only to find the states that the two rules share.
        keys = np.round(np.arcsinh(both[0]), 11) + 1j * np.round(np.log(both[1]), 11)
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        self._states = both[:2, first]
        self._weights = np.zeros((2, len(first)))
        row = (np.arange(both.shape[1]) >= fine.shape[1]).astype(int)
        np.add.at(self._weights, (row, place), both[2])
        self.slices = -(-len(first) // _SLICE)

    def evaluate(self, index: int, s: Complexes) -> Sums:
        transform = ConditionalTransform(self._names, s)
        values, moments = np.zeros((2, 2, len(s))), np.zeros((2, 4))
        for start in range(index * _SLICE, min((index + 1) * _SLICE, self._states.shape[1]), _STEP):
            some = slice(start, start + _STEP)
            conditional = transform(self._states[:1, some], self._states[1, some])
            values += np.tensordot(self._weights[:, some], conditional.values, 1)
            moments += self._weights[:, some] @ raw_moments(conditional.moments)
        return Sums(values, moments)

    def survey(self) -> tuple[Floats, Floats]:
        """The states' weights; and their mean loss, its variance, and log P(no default)."""
        transform = ConditionalTransform(self._names, np.array([1e-9 + 0j]))
        return self._weights[0], transform(self._states[:1], self._states[1]).moments.T

    def shares(self, index: int, s: Complexes, functionals: Complexes) -> Floats:
        """Rows by names by functionals of E[loss_i * exp(-s L)]; after the names, of M itself."""
        some = slice(index * _SLICE, (index + 1) * _SLICE)
        states = self._states[:1, some], self._states[1, some]
        weights = np.ascontiguousarray(self._weights[:, some])
        values = ConditionalTransform(self._names, s)(*states).values
        kinds, _, kind = distinct_names(self._names)
        sums, projection = [], planes(np.conj(functionals))
        for start in range(0, len(kinds), _STEP):
            names = kinds.take(slice(start, start + _STEP))
            steps, slopes = planes(default_steps(names, s)), planes(default_slopes(names, s))
            total = np.zeros((2, *steps.shape))
            add_shares(total, values, steps, slopes, conditional_pd(names, *states), weights)
            sums.append(np.tensordot(total, projection, ([2, 3], [1, 2])))
        whole = weights @ np.tensordot(values, projection, ([1, 2], [1, 2]))
        return np.hstack([np.hstack(sums)[:, kind], whole[:, None]])

    def seconds(self, s: Complexes) -> float:
        fixed, per_point = state_cost(self._names, s[-1].imag)
        each = fixed * (1 + len(s) / 512) + (per_point + 30) * len(s)
        return float(1e-9 * (self._states.shape[1] * each + 100 * self.slices * per_point * len(s)))


def _product_rule(case: Case, rule: RuleName, nodes: int, shock_nodes: int) -> Floats:
    """(factor, shock, weight) by states, without the corners that weigh nothing."""
    factor, shock = factor_rule(rule, case.factor, nodes), shock_rule(rule, case.dof, shock_nodes)
    grid = np.meshgrid(factor.nodes, shock.nodes, indexing="ij")
    states = np.reshape([*grid, np.outer(factor.weights, shock.weights)], (3, -1))
    return np.asarray(states[:, states[2] > 1e-15])
