"""A store, held for writing. Every change is one rename, so a kill leaves it whole."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from validator.arrays import Arrays
from validator.errors import InputError, ValidatorError
from validator.model.portfolio import Portfolio
from validator.store import layout
from validator.store.checkpoints import SUFFIX, Checkpoint, Journal
from validator.store.groups import METADATA, Damage, Group, Variable, plain, sealed, write_group
from validator.store.layout import Manifest, RunEntry
from validator.store.lock import locked
from validator.store.reader import WORK_METADATA, Store, subfolders
from validator.store.records import (
    Outcome,
    Record,
    input_variables,
    record_attributes,
    record_variables,
)
from validator.store.summary import summarise

_DRAFT = ".draft"
_SET_ASIDE = "set-aside"


def check_destination(path: Path) -> None:
    """Refuse a path that is neither new, nor an empty folder, nor a store that we can write."""
    try:
        if path.exists() and not layout.is_store(path) and (path.is_file() or any(path.iterdir())):
            raise InputError(
                f"{path} exists and is not a validator store, so it is left as it is. "
                "Choose a new or an empty folder for the store."
            )
        nearest = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    except OSError as error:
        raise InputError(f"{path} cannot be a store: {error.strerror}. Choose another.") from None
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        raise InputError(f"{path} cannot be a store: {nearest} is no folder that you may write to.")


@contextlib.contextmanager
def writing(path: Path, warn: Callable[[str], None]) -> Iterator["Writer"]:
    """Make or lock the store. A write that fails becomes an error for the user to read."""
    check_destination(path)
    try:
        (path / layout.WORK).mkdir(parents=True, exist_ok=True)
        with locked(path):
            writer = Writer(path, warn)
            try:
                yield writer
            finally:
                writer.drop_drafts()
    except OSError as error:
        if error.errno is None or isinstance(error, ConnectionError):
            raise  # the network's, not the disk's
        raise ValidatorError(
            f"{path} cannot be written: {error.strerror}. Finished work is kept; "
            "put that right, then run the same command again."
        ) from error


class Writer(Store):
    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        super().__init__(path)
        self._work = path / layout.WORK
        self._warn = warn
        self._relatives: dict[str, list[Path]] = {}

    def begin(self, manifest: Manifest, inputs: Mapping[str, Callable[[], Arrays]]) -> None:
        """Make `manifest` the current campaign, keeping each whole result that it can use.

        Others go under `superseded`, from where a later campaign may take them back.
        """
        self.drop_drafts()
        self._write_file(self._work / METADATA, WORK_METADATA)
        try:
            self._write_manifest(replace(self.manifest, finished=False))
        except Damage:
            self._write_manifest(manifest)
        self._discard(self.path / layout.SUMMARY)
        current = {entry.path: entry for entry in manifest.runs}
        shelved = self._shelve(current)
        self._write_manifest(manifest)
        self._write_inputs(inputs)
        self._write_parents()
        for entry in manifest.runs:
            self._restore(entry)
        self._find_relatives()
        if count := sum(folder.exists() for folder in shelved):
            self._warn(
                f"The campaign has changed. Earlier results that it no longer uses ({count:,}) "
                f"are kept under {self.path / layout.SUPERSEDED}."
            )

    def unfinished(self) -> list[RunEntry]:
        return [entry for entry in self.manifest.runs if not (self.path / entry.path).exists()]

    def resume(self, entry: RunEntry) -> Checkpoint | None:
        journal = Journal(self.path, entry.key)
        try:
            return journal.load_whole()
        except Damage as damage:
            self._warn(f"{damage.path} {damage.fault}, so that run starts afresh.")
            journal.clear()
            return None

    def earlier(self, entry: RunEntry) -> Record | None:
        """The longest stored run that differs from this one only in not going as far."""
        records = [Record(folder) for folder in self._relatives.get(entry.family, ())]
        shorter = [record for record in records if _stops_short(record.entry, entry)]
        return max(shorter, key=lambda record: record.seconds, default=None)

    def save(self, entry: RunEntry, outcome: Outcome, book: Portfolio) -> None:
        attributes = record_attributes(entry, outcome, self.manifest.versions)
        self._write_group(
            self.path / entry.path, attributes, record_variables(entry, outcome, book)
        )

    def note_pace(self, pace: float) -> None:
        self._write_file(self._work / layout.PACE, str(pace).encode())

    def write_summary(self) -> None:
        summary = summarise(self)
        self._write_group(self.path / layout.SUMMARY, summary.attributes(), summary.variables())

    def finish(self) -> None:
        """Judge the results, and say that nothing is left to compute."""
        self.write_summary()
        keys = {entry.key for entry in self.manifest.runs}
        failed = set()
        for entry in self.manifest.runs:
            if (record := Record(self.path / entry.path)).state == "failed":
                failed.add(entry.key)
                if not entry.judged:  # it has no rows in which to say so
                    self._warn(f'"{entry.case}" has no concentration split. {record.note}')
        if any(path.stem not in keys for path in self._work.glob(f"*{SUFFIX}")):
            self._warn("The half-done work of runs that the campaign no longer has is dropped.")
        for path in self._work.iterdir():
            if path.suffix in (SUFFIX, ".rows", ".pace") and path.name.split(".")[0] not in failed:
                path.unlink()
        self._write_manifest(replace(self.manifest, finished=True))

    def drop_drafts(self) -> None:
        for path in self._work.glob(f"*{_DRAFT}"):
            with contextlib.suppress(OSError):
                shutil.rmtree(path) if path.is_dir() else path.unlink()

    def _shelve(self, current: Mapping[str, RunEntry]) -> list[Path]:
        """Clear the current paths of all but current results; say where the others went."""
        shelved = []
        shelf = self.path / layout.SUPERSEDED
        for folder in self.record_folders():
            entry = current.get(folder.relative_to(self.path).as_posix())
            record = self._whole_record(folder, needed=entry is not None)
            if record is None:
                continue
            found = record.entry
            if record.state == "failed":
                self._discard(folder)
            elif folder.parent != shelf and (entry is None or entry.key != found.key):
                target = shelf / found.key
                self._write_parent(shelf, {})
                self._discard(target)  # the same key, so the same result
                folder.rename(target)
                shelved += [target] if found.judged else []
        for folder in subfolders(self.path / layout.CASES):
            if {path.name for path in folder.iterdir()} <= {METADATA}:
                self._discard(folder)
        return shelved

    def _whole_record(self, folder: Path, *, needed: bool) -> Record | None:
        try:
            record = Record(folder)
            record.check()
            if "key" not in record.attributes:
                raise Damage(folder, "holds no result")
        except Damage as damage:
            self._clear_damage(folder, damage, needed=needed)
            return None
        return record

    def _clear_damage(self, folder: Path, damage: Damage, *, needed: bool) -> None:
        if needed:
            self._warn(f"{damage.path} {damage.fault}, so it is made again.")
            self._discard(folder)
            return
        target = self._work / _SET_ASIDE / uuid.uuid4().hex[:8]
        target.parent.mkdir(exist_ok=True)
        folder.rename(target)
        self._warn(f"{damage.path} {damage.fault}. Nothing uses its folder, now at {target}.")

    def _restore(self, entry: RunEntry) -> None:
        """Bring the run's result back if it was superseded, and give it today's names."""
        folder = self.path / entry.path
        shelved = self.path / layout.SUPERSEDED / entry.key
        if not folder.exists():
            if not shelved.exists():
                return
            shelved.rename(folder)
        record = Record(folder)
        attributes = record.attributes | plain(entry._asdict())
        if attributes != record.attributes:
            self._write_file(folder / METADATA, sealed(attributes, record.checksums))

    def _find_relatives(self) -> None:
        families = {entry.family for entry in self.unfinished()}
        for record in map(Record, self.record_folders() if families else ()):
            # Raw rows are not handed on, so a run that kept them must be computed whole.
            if record.entry.family in families and not record.attributes["raw"]:
                self._relatives.setdefault(record.entry.family, []).append(record.folder)

    def _write_inputs(self, inputs: Mapping[str, Callable[[], Arrays]]) -> None:
        parent = self.path / layout.INPUTS
        self._write_parent(parent, {})
        for folder in subfolders(parent):
            try:
                self._input_group(folder.name).check()
            except Damage as damage:
                self._clear_damage(folder, damage, needed=folder.name in inputs)
        for name, arrays in inputs.items():
            if not (parent / name).exists():
                self._write_group(parent / name, {"name": name}, input_variables(arrays()))

    def _write_parents(self) -> None:
        parents: dict[Path, dict[str, Any]] = {self.path / layout.CASES: {}}
        if (self.path / layout.SUPERSEDED).exists():
            parents[self.path / layout.SUPERSEDED] = {}
        parents[self.path / layout.CONCENTRATION] = {}
        parents |= {folder: {} for folder in subfolders(self.path / layout.CASES)}
        folders = {e.case: (self.path / e.path).parent for e in self.manifest.runs if e.judged}
        for case in self.manifest.cases:
            parents[folders[case.name]] = plain(
                {"case": case.name, "inputs": case.inputs, **case.facts}
            )
        for folder, attributes in parents.items():
            self._write_parent(folder, attributes)

    def _write_parent(self, folder: Path, attributes: dict[str, Any]) -> None:
        """A group that holds only groups, which stay as they are."""
        if not folder.exists():
            self._write_group(folder, attributes, {})
            return
        with contextlib.suppress(Damage):
            if Group(folder).attributes == attributes:
                return
        self._write_file(folder / METADATA, sealed(attributes))

    def _write_manifest(self, manifest: Manifest) -> None:
        self._write_file(self.path / METADATA, sealed(manifest.to_attributes()))
        self.manifest = manifest

    def _write_group(
        self, folder: Path, attributes: Mapping[str, Any], variables: Mapping[str, Variable]
    ) -> None:
        draft = self._draft()
        write_group(draft, attributes, variables)
        self._discard(folder)
        draft.rename(folder)

    def _write_file(self, path: Path, content: bytes) -> None:
        draft = self._draft()
        draft.write_bytes(content)
        draft.replace(path)

    def _discard(self, folder: Path) -> None:
        if folder.exists():
            shutil.rmtree(folder.rename(self._draft()))

    def _draft(self) -> Path:
        return self._work / f"{uuid.uuid4().hex}{_DRAFT}"


def _stops_short(earlier: RunEntry, later: RunEntry) -> bool:
    """Where a setting is left to its default, only the method can tell."""
    pairs = ((value, later.settings.get(name)) for name, value in earlier.settings.items())
    return not any(
        isinstance(old, int | float) and isinstance(new, int | float) and old > new
        for old, new in pairs
    )
