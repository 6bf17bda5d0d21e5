"""What one run leaves behind, as the attributes and variables of its group."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from validator.arrays import Arrays
from validator.model.portfolio import Portfolio
from validator.risk.curve import TailCurve
from validator.risk.estimate import Contributions, Convergence, Estimate, Shares
from validator.risk.figures import Figure
from validator.store.bundles import pack, unpack
from validator.store.groups import Group, Rows, Variable
from validator.store.layout import RunEntry

State: TypeAlias = Literal["done", "not-applicable", "failed"]

CURRENCY = {"units": "currency"}
_PROBABILITY = {"units": "1"}
_CURVE = [item.name for item in fields(TailCurve) if item.name != "stepped"]
_INPUT_DIMENSIONS = {
    **dict.fromkeys(["id", "pd", "rho", "sector"], ("obligor",)),
    **dict.fromkeys(["loan_obligor", "loan_ead", "loan_lgd", "loan_lgd_sd"], ("loan",)),
    "loadings": ("obligor", "factors"),
    "sectors": ("sectors",),
    "factors": ("factors",),
}


class Probe(NamedTuple):
    """Enough to compute a few parts of a run's largest round again, and compare.

    `marks` holds, for each, its number, its tally's digest and the sum of its magnitudes.
    """

    plan: Arrays
    parts: int
    marks: tuple[tuple[int, str, float], ...]


NO_PROBE = Probe({}, 0, ())


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a run ended. `note` says why it failed or does not apply."""

    state: State
    estimate: Estimate = field(default_factory=lambda: Estimate(()))
    note: str = ""
    seconds: float = 0.0
    probe: Probe = NO_PROBE
    raw: Mapping[str, Rows] = field(default_factory=dict)


class Record(Group):
    """A run's group on disk."""

    @property
    def entry(self) -> RunEntry:
        return RunEntry.from_attributes(self.attributes)

    @property
    def state(self) -> State:
        state: State = self.attributes["state"]
        return state

    @property
    def note(self) -> str:
        return str(self.attributes["note"])

    @property
    def seconds(self) -> float:
        return float(self.attributes["seconds"])

    @property
    def details(self) -> dict[str, Any]:
        return dict(self.attributes["details"])

    @property
    def figures(self) -> tuple[Figure, ...]:
        return tuple(map(_figure, self.attributes["figures"]))

    def curve(self) -> TailCurve | None:
        if "exceedance" not in self:
            return None
        arrays = {name: self.read(name) for name in _CURVE if name in self}
        return TailCurve.from_arrays(arrays, stepped=self.attributes["stepped"])

    def contributions(self) -> Contributions | None:
        if "obligor_contribution" not in self:
            return None
        return Contributions(
            *(Shares(*self.read(f"{by}_contribution")) for by in Contributions._fields)
        )

    def convergence(self) -> Convergence | None:
        if "convergence" not in self:
            return None
        return Convergence(self.read("scenarios"), *self.read("convergence"))

    def tallies(self) -> tuple[Arrays, Probe]:
        """What a longer run of the same method can reuse, and the probe."""
        if "tallies" not in self:
            return {}, NO_PROBE
        header, sets = unpack(self.read("tallies").tobytes())
        return sets["reusable"], Probe(sets["plan"], header["parts"], header["marks"])


def record_attributes(
    entry: RunEntry, outcome: Outcome, versions: Mapping[str, str]
) -> dict[str, Any]:
    estimate = outcome.estimate
    return entry._asdict() | {
        "state": outcome.state,
        "note": outcome.note,
        "seconds": outcome.seconds,
        "computed": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions,
        "figures": [asdict(figure) for figure in estimate.figures],
        "details": estimate.details,
        "stepped": estimate.curve is not None and bool(estimate.curve.stepped),
        "raw": [_raw_name(name) for name in outcome.raw],
    }


def record_variables(entry: RunEntry, outcome: Outcome, book: Portfolio) -> dict[str, Variable]:
    estimate, probe = outcome.estimate, outcome.probe
    variables = {}
    for name, array in (estimate.curve.to_arrays() if estimate.curve else {}).items():
        units = _PROBABILITY if name.startswith(("exceedance", "band")) else CURRENCY
        variables[name] = Variable(("loss",), array, units)
    if estimate.contributions or estimate.convergence:
        variables |= _coordinates(level=np.array(entry.levels))
    if estimate.contributions:
        variables |= _contribution_variables(estimate.contributions, book)
    if estimate.convergence:
        variables |= _convergence_variables(estimate.convergence)
    if estimate.reusable or probe.marks:
        header = {"parts": probe.parts, "marks": probe.marks}
        archive = np.frombuffer(pack(header, reusable=estimate.reusable, plan=probe.plan), np.uint8)
        variables["tallies"] = Variable(("byte",), archive, {"long_name": "a NumPy .npz archive"})
    for name, rows in outcome.raw.items():
        dimensions = ("scenario", *_own_dimensions(name, rows)[1:])
        units = CURRENCY if name.startswith("loss") else {}
        variables[_raw_name(name)] = Variable(dimensions, rows, units)
    return variables


def input_variables(arrays: Arrays) -> dict[str, Variable]:
    """A case's arrays, or those that an outside engine reported."""
    known = _INPUT_DIMENSIONS if "loan_ead" in arrays else {}
    return {
        name: Variable(known.get(name) or _own_dimensions(name, array), array)
        for name, array in arrays.items()
    }


def _raw_name(name: str) -> str:
    return f"scenario_{name}"


def _own_dimensions(name: str, array: Rows) -> tuple[str, ...]:
    return tuple(f"{name}_{axis}" for axis in range(len(array.shape)))


def _coordinates(**values: Any) -> dict[str, Variable]:
    return {name: Variable((name,), np.asarray(labels)) for name, labels in values.items()}


def _contribution_variables(contributions: Contributions, book: Portfolio) -> dict[str, Variable]:
    return _coordinates(share=Shares._fields, obligor=book.id, sector=book.sectors) | {
        f"{by}_contribution": Variable(("share", "level", by), np.array(shares), CURRENCY)
        for by, shares in contributions._asdict().items()
    }


def _convergence_variables(convergence: Convergence) -> dict[str, Variable]:
    figures = np.array([convergence.var, convergence.es])
    return _coordinates(
        measure=("var", "es"), scenarios=convergence.scenarios, bound=("low", "value", "high")
    ) | {"convergence": Variable(("measure", "scenarios", "level", "bound"), figures, CURRENCY)}


def _figure(stored: dict[str, Any]) -> Figure:
    value, low, high = (
        None if stored[name] is None else float(stored[name]) for name in ("value", "low", "high")
    )
    return Figure(
        stored["measure"], stored["level"], value, low, high, stored["note"], stored["sound"]
    )
