"""A store, opened for reading."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from validator.arrays import Arrays
from validator.errors import InputError
from validator.store import layout
from validator.store.checkpoints import SUFFIX, Journal
from validator.store.groups import METADATA, Damage, Group, Variable, array_files
from validator.store.layout import Manifest, RunEntry
from validator.store.records import Record

#: The `zarr.json` that makes the work folder an array. It is part of the format, byte for byte.
_, WORK_METADATA = next(
    array_files(Variable((), np.array(0, np.int8), {"long_name": "holds the lock and checkpoints"}))
)


class Store:
    """Gives only results that are current, whole and under a matching checksum."""

    def __init__(self, path: Path) -> None:
        if not layout.is_store(path):
            fault = "is not a validator store" if path.exists() else "does not exist"
            raise InputError(f"{path} {fault}. Give the folder that `validator run` wrote.")
        self.path = path

    @cached_property
    def manifest(self) -> Manifest:
        return Manifest.from_attributes(Group(self.path).attributes)

    def record(self, entry: RunEntry) -> Record | None:
        """The run's record, or None if it is still to be computed."""
        folder = self.path / entry.path
        if not (self.manifest.finished or folder.exists()):
            return None
        record = Record(folder)
        if record.attributes.get("key") != entry.key:
            raise Damage(folder, "holds the result of other inputs than the campaign's")
        return record

    def inputs(self, name: str) -> Arrays:
        """A case's arrays as they were read, or those that an outside engine reported."""
        group = self._input_group(name)
        return {array: group.read(array) for array in group.names}

    def damage(self) -> list[Damage]:
        """Every file that is missing or altered."""
        found = [*self._work_damage()]
        for folder in self.groups():
            try:
                found += Group(folder).damage()
            except Damage as damage:
                found.append(damage)
        try:
            found += self._absences()
        except Damage as damage:
            found.append(damage)
        return list({damage.path: damage for damage in found}.values())

    def groups(self) -> list[Path]:
        """The folders of all groups, parents first."""
        tops = [layout.SUMMARY, layout.CASES, layout.CONCENTRATION, layout.INPUTS]
        present = [self.path / top for top in (*tops, layout.SUPERSEDED)]
        return [
            self.path,
            *(folder for folder in present if folder.exists()),
            *subfolders(self.path / layout.INPUTS),
            *subfolders(self.path / layout.CASES),
            *self.record_folders(),
        ]

    def record_folders(self) -> list[Path]:
        """The folders of all runs, superseded ones first."""
        parents = [self.path / layout.SUPERSEDED, self.path / layout.CONCENTRATION]
        parents += subfolders(self.path / layout.CASES)
        return [folder for parent in parents for folder in subfolders(parent)]

    def _input_group(self, name: str) -> Group:
        group = Group(self.path / layout.INPUTS / name)
        if group.attributes.get("name") != name:
            raise Damage(group.folder, "holds other inputs than the campaign's")
        return group

    def _absences(self) -> Iterator[Damage]:
        """What the manifest promises and the folders lack."""
        if self.manifest.finished and not (self.path / layout.SUMMARY).exists():
            yield Damage(self.path / layout.SUMMARY, "is missing")
        for entry in self.manifest.runs:
            try:
                if self.record(entry):
                    for name in filter(None, (entry.inputs, entry.supplied)):
                        self._input_group(name)
            except Damage as damage:
                yield damage

    def _work_damage(self) -> Iterator[Damage]:
        work = self.path / layout.WORK
        if not (work / METADATA).is_file():
            yield Damage(work / METADATA, "is missing")
        elif (work / METADATA).read_bytes() != WORK_METADATA:
            yield Damage(work / METADATA, "is not as it was written")
        for path in work.glob(f"*{SUFFIX}"):
            try:
                Journal(self.path, path.stem).load_whole()
            except Damage as damage:
                yield damage


def subfolders(folder: Path) -> list[Path]:
    """Those that a store may have made: none of its names starts with a dot."""
    if not folder.is_dir():
        return []
    return sorted(path for path in folder.iterdir() if path.is_dir() and path.name[0] != ".")
