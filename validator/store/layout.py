"""Format 1: where things lie in a store, and the manifest that says which results are current."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self, TypeAlias

from validator.errors import InputError
from validator.store.groups import METADATA

FORMAT = "credit-loss-validator"
FORMAT_VERSION = 1

SUMMARY = "summary"
CASES = "cases"
CONCENTRATION = "concentration"
INPUTS = "inputs"
SUPERSEDED = "superseded"
#: A zarr array, because readers warn of any other folder in a group but never look into an array's.
WORK = "validator_work"
PACE = "last.pace"

Role: TypeAlias = Literal["benchmark", "candidate", "concentration"]


class CaseEntry(NamedTuple):
    """A case after sweeps. `entry` names the `[[case]]` table that it came from."""

    name: str
    entry: str
    swept: dict[str, Any]
    settings: dict[str, Any]
    model: dict[str, Any]
    inputs: str
    facts: dict[str, float]
    reading: dict[str, Any]


class RunEntry(NamedTuple):
    """One method on one case. `entry` is the label before sweeps.

    `key` digests all that the result depends on, and `family` the same without the settings that
    only say how far to go. `inputs` and `supplied` name groups under `inputs`.
    """

    case: str
    label: str
    method: str
    role: Role
    entry: str
    swept: dict[str, Any]
    settings: dict[str, Any]
    revision: int
    seed: int
    levels: list[float]
    inputs: str
    supplied: str | None
    key: str
    family: str
    path: str

    @property
    def judged(self) -> bool:
        """Whether the run has rows in the summary."""
        return self.role != "concentration"

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> Self:
        return cls(*(attributes[name] for name in cls._fields))


@dataclass(frozen=True)
class Manifest:
    """The attributes of the store's root. `campaign` is the text of the campaign file.

    `readings` says, by label, how an outside engine's file or a user's code was read.
    """

    name: str
    campaign: str
    levels: list[float]
    tolerance: dict[str, float]
    versions: dict[str, str]
    cases: list[CaseEntry]
    runs: list[RunEntry]
    readings: dict[str, Any]
    finished: bool = False

    def to_attributes(self) -> dict[str, Any]:
        return {"format": FORMAT, "format_version": FORMAT_VERSION, **vars(self)} | {
            "cases": [case._asdict() for case in self.cases],
            "runs": [run._asdict() for run in self.runs],
        }

    @classmethod
    def from_attributes(cls, attributes: dict[str, Any]) -> Self:
        values = {field.name: attributes[field.name] for field in fields(cls)}
        values["cases"] = [
            CaseEntry(*(case[name] for name in CaseEntry._fields)) for case in values["cases"]
        ]
        values["runs"] = [RunEntry.from_attributes(run) for run in values["runs"]]
        return cls(**values)


def is_store(folder: Path) -> bool:
    """Whether the folder bears either mark of a store. One of a newer format is refused."""
    try:
        attributes = json.loads((folder / METADATA).read_bytes())["attributes"]
        ours, version = attributes["format"] == FORMAT, attributes["format_version"]
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        ours, version = False, None
    if ours and isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{folder} is a store of format version {version}, and this validator knows only "
            f"version {FORMAT_VERSION}. Upgrade {FORMAT}, or choose another store."
        )
    return ours or (folder / WORK).is_dir()


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A folder for each name: the name itself where every file system keeps it apart."""
    distinct = set(names)
    alike = Counter(map(_folded, distinct))
    return {
        name: name if _is_safe(name) and alike[_folded(name)] == 1 else _disguised(name)
        for name in distinct
    }


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()


def _is_safe(name: str) -> bool:
    return (
        re.fullmatch(r"[^\W_][\w .,=+()%&-]*(?<![ .])", name) is not None
        and len(name.encode()) <= 120
        and _folded(name) != METADATA
    )


def _disguised(name: str) -> str:
    stem = re.sub(r"[^\w=-]+", "_", name).strip("_")[:28]
    return f"{stem}~{hashlib.sha256(name.encode('utf-8', 'surrogatepass')).hexdigest()[:12]}"
