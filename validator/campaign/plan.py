"""A checked campaign as a list of runs, each with the key of all that its result depends on."""

import platform
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

from validator.arrays import Arrays, digest
from validator.campaign.contenders import Contender
from validator.campaign.explanation import Explanation
from validator.campaign.faults import Faults, validated
from validator.campaign.schema import MethodKeys
from validator.campaign.source import Source
from validator.campaign.values import described, fingerprint
from validator.errors import ValidatorError
from validator.inputs.reported import load_reported
from validator.methods.base import Method
from validator.methods.external import External
from validator.methods.registry import method_class
from validator.model.case import Case
from validator.store import layout
from validator.store.layout import CaseEntry, Manifest, Role, RunEntry

_LIBRARIES = (layout.FORMAT, "numpy", "scipy", "numba", "pandas", "dask", "distributed", "zarr")
_NAME_LENGTH = 24
_EXPLANATION = Contender(Explanation(), "concentration", "", "", MethodKeys(), "")


class PlannedCase(NamedTuple):
    """A case after sweeps, and how its files were read."""

    name: str
    entry: str
    swept: dict[str, Any]
    settings: dict[str, Any]
    case: Case
    reading: dict[str, Any]
    seed: int
    benchmark: Contender | None


class PlannedRun(NamedTuple):
    entry: RunEntry
    method: Method
    case: Case
    supplied: Arrays


@dataclass(frozen=True, eq=False)
class Campaign:
    """A campaign that has been read and found sound. `readings` are its methods', by label."""

    source: Source
    levels: list[float]
    tolerance: dict[str, float]
    cases: list[PlannedCase]
    runs: list[PlannedRun]
    readings: dict[str, dict[str, Any]]

    @property
    def warnings(self) -> list[str]:
        readings = [*(case.reading for case in self.cases), *self.readings.values()]
        return list(dict.fromkeys(text for one in readings for text in one.get("warnings", ())))

    def manifest(self) -> Manifest:
        return Manifest(
            name=self.source.name,
            campaign=self.source.text,
            levels=self.levels,
            tolerance=self.tolerance,
            versions=_versions(),
            cases=[_case_entry(case) for case in self.cases],
            runs=[run.entry for run in self.runs],
            readings=self.readings,
        )

    def inputs(self) -> dict[str, Callable[[], Arrays]]:
        """The arrays for a store to keep, by the names that the runs know them by."""
        cases = {run.entry.inputs: run.case.to_arrays for run in self.runs}
        return cases | {r.entry.supplied: r.supplied.copy for r in self.runs if r.entry.supplied}


def plan(
    source: Source,
    levels: list[float],
    tolerance: dict[str, float],
    cases: list[PlannedCase],
    candidates: list[Contender],
    faults: Faults,
) -> Campaign:
    """Pair methods with cases, and read what outside engines reported for them."""
    everyone = [*dict.fromkeys(case.benchmark for case in cases if case.benchmark), *candidates]
    readings = {one.label: one.reading for one in everyone if one.reading}
    reported: dict[Contender, dict[str, Arrays]] = {}
    for one in everyone if cases else ():
        if isinstance(one.method, External):
            books = {case.name: case.case for case in cases}
            own = [case.name for case in cases if case.benchmark is one]
            own = own or [case.name for case in cases if one.takes(case.name, case.entry)]
            with faults.at(one.place, shared=True):
                found = load_reported(one.method, source.base, books, own, _unseeded(cases))
                reported[one], readings[one.label] = found
    folders = layout.folder_names(case.name for case in cases)
    runs = [
        run
        for case in cases
        for run in _runs(case, folders[case.name], levels, candidates, reported)
    ]
    return Campaign(source, levels, tolerance, cases, list(_with_distinct_keys(runs)), readings)


def stored_method(entry: RunEntry) -> Method:
    """The built-in method that a store's run names, if this version still computes it alike."""
    method = validated(method_class(entry.method), entry.settings)
    if method.revision != entry.revision:
        raise ValidatorError(f"{entry.method} has been revised since; use the store's version")
    return method


def _unseeded(cases: list[PlannedCase]) -> dict[str, str]:
    """The names of cases without their swept seeds, of which an outside engine knows nothing."""
    taken = {case.name for case in cases}
    bare = {
        case.name: case.name.replace(f" seed={case.seed}", "")
        for case in cases
        if "seed" in case.swept
    }
    return {name: alias for name, alias in bare.items() if alias not in taken}


def _runs(
    case: PlannedCase,
    folder: str,
    levels: list[float],
    candidates: list[Contender],
    reported: dict[Contender, dict[str, Arrays]],
) -> Iterator[PlannedRun]:
    chosen = [one for one in candidates if one.takes(case.name, case.entry)]
    chosen = [case.benchmark, *chosen] if case.benchmark else chosen
    folders = layout.folder_names(one.label for one in chosen)
    for one in chosen:
        role: Role = "benchmark" if one is case.benchmark else "candidate"
        path = f"{layout.CASES}/{folder}/{folders[one.label]}"
        yield _run(case, one, role, levels, reported.get(one, {}).get(case.name, {}), path)
    yield _run(case, _EXPLANATION, "concentration", levels, {}, f"{layout.CONCENTRATION}/{folder}")


def _run(
    case: PlannedCase, one: Contender, role: Role, levels: list[float], supplied: Arrays, path: str
) -> PlannedRun:
    method, settings = one.method, one.settings
    seed = case.seed if one.keys.seed is None else one.keys.seed
    inputs = case.case.digest[:_NAME_LENGTH]
    reported = digest(supplied)[:_NAME_LENGTH] if supplied else None
    fixed = {key: value for key, value in settings.items() if key not in method.extents}
    family = fingerprint(inputs, reported, levels, seed, role, one.name, method.revision, fixed)
    entry = RunEntry(
        case=case.name,
        label=one.label,
        method=one.name,
        role=role,
        entry=one.entry,
        swept=described(one.swept),
        settings=described(settings),
        revision=method.revision,
        seed=seed,
        levels=levels,
        inputs=inputs,
        supplied=reported,
        key=fingerprint(family, settings),
        family=family,
        path=path,
    )
    return PlannedRun(entry, method, case.case, supplied)


def _with_distinct_keys(runs: list[PlannedRun]) -> Iterator[PlannedRun]:
    """A run that repeats another under a second name still has a group of its own."""
    seen: Counter[str] = Counter()
    for run in runs:
        key = run.entry.key
        repeat = run._replace(entry=run.entry._replace(key=fingerprint(key, seen[key])))
        yield repeat if seen[key] else run
        seen[key] += 1


def _case_entry(planned: PlannedCase) -> CaseEntry:
    case, book = planned.case, planned.case.portfolio
    facts = {
        "obligors": len(book),
        "loans": len(book.loans.ead),
        "sectors": len(book.sectors),
        "ead": book.total_ead,
        "el": book.expected_loss,
        "hhi": book.hhi,
        "effective_names": 1 / book.hhi,
    }
    return CaseEntry(
        name=planned.name,
        entry=planned.entry,
        swept=planned.swept,
        settings=planned.settings,
        model=case.describe(),
        inputs=case.digest[:_NAME_LENGTH],
        facts=facts,
        reading=planned.reading,
    )


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "machine": platform.machine()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            versions[library] = "unknown"
    return versions
