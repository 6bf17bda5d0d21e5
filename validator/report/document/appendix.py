"""Section 4: every warning, and what a third party needs to repeat the run."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from validator.report import text
from validator.report.document.parts import Cell, Table, some
from validator.report.standings import Standings
from validator.store.groups import Damage
from validator.store.reader import Store

if TYPE_CHECKING:
    from validator.report.results import Results

_MISSING = {
    "unfinished": "Not computed yet",
    "failed": "Could not be computed",
    "damaged": "Damaged in the store",
}


class Appendix:
    def __init__(self, results: "Results", standings: Standings) -> None:
        self._results, self._standings = results, standings
        self._manifest = manifest = results.manifest
        self._readings = [*(case.reading for case in manifest.cases), *manifest.readings.values()]

    def gaps(self) -> Iterator[str]:
        """What the store lacks, in a few sentences."""
        runs = sum(entry.judged for entry in self._manifest.runs)
        for state, words in _MISSING.items():
            if found := [run for run, its in self._results.missing.items() if its == state]:
                names = some((f"{label} on {case}" for case, label in found), "run")
                yield f"{words}: {len(found):,} of {text.counted(runs, 'run')} ({names})."
        if damage := self._results.damage:
            yield f"Missing or altered: {text.counted(len(damage), 'file')} of the store."

    @cached_property
    def warnings(self) -> Table:
        """Each warning once, with everywhere that it applies."""
        read = dict.fromkeys(line for one in self._readings for line in one.get("warnings", ()))
        rows = [[Cell("Reading the input"), Cell(warning)] for warning in read]
        store = self._results.path.absolute()
        for damage in self._results.damage:
            rows.append(
                [Cell("The store"), Cell(f"{damage.path.relative_to(store)} {damage.fault}.")]
            )
        return Table([Cell("Where"), Cell("Warning or note")], [*rows, *self._notes()])

    def _notes(self) -> Iterator[list[Cell]]:
        figures, cases = defaultdict(list), defaultdict(list)
        for row in self._results.records:
            if row.note:
                name = text.figure_name(row.measure, row.level)
                figures[row.label, row.note, row.case].append(name)
        for (label, note, case), names in figures.items():
            cases[label, note, some(names, "figure")].append(case)
        for (label, note, which), where in cases.items():
            yield [Cell(label, f"{which} on {some(where, 'case')}"), Cell(note)]

    def files(self) -> Table:
        found = dict.fromkeys(
            (file["role"], file["file"], file["sha256"])
            for reading in self._readings
            for file in reading.get("files", ())
            if file["sha256"]
        )
        rows = [[Cell(role), Cell(file), Cell(sha, kind="digest")] for role, file, sha in found]
        return Table([Cell("Role"), Cell("File"), Cell("SHA-256")], rows)

    def digests(self) -> Table:
        rows = []
        for case in self._manifest.cases:
            seeds = dict.fromkeys(str(run.entry.seed) for run in self._standings.runs(case.name))
            rows.append([Cell(case.name), Cell(", ".join(seeds)), Cell(case.inputs, kind="digest")])
        return Table(
            [Cell("Case"), Cell("Seed"), Cell("Digest of the book and model as read")], rows
        )

    def versions(self) -> list[tuple[str, str]]:
        """All that computed a run: a store may have been resumed after an upgrade."""
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for versions in [run["versions"] for run in self._provenance] or [self._manifest.versions]:
            for name, version in versions.items():
                found[name][version] = None
        return [(name, " and ".join(versions)) for name, versions in found.items()]

    def dates(self) -> str:
        days = sorted(run["computed"][:10] for run in self._provenance)
        return " to ".join(dict.fromkeys(days[:1] + days[-1:]))

    @cached_property
    def _provenance(self) -> list[dict[str, Any]]:
        store, found = Store(self._results.path), []
        for entry in self._manifest.runs:
            with contextlib.suppress(Damage):
                if record := store.record(entry):
                    found.append({key: record.attributes[key] for key in ("computed", "versions")})
        return found
