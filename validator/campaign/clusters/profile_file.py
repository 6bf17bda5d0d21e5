"""Finding and reading a profile's TOML file."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from validator.campaign.clusters.profile import BatchProfile, Credentials, Driver, RunningProfile
from validator.campaign.faults import Faults, validated
from validator.campaign.values import written
from validator.errors import InputError

_SYSTEMS = ("slurm", "pbs", "lsf", "sge", "running")
_TABLES: dict[str, type[BaseModel]] = {"driver": Driver, "tls": Credentials}
_PATHS = ("shared_folder", *Credentials.model_fields)


def templates() -> Path:
    """The folder of commented profiles: inside the package in a wheel, else the checkout's."""
    packaged = Path(__file__).with_name("profiles")
    return packaged if packaged.is_dir() else Path(__file__).parents[3] / "cluster"


def find_profile(name: str | PathLike[str]) -> Path:
    """The file of that name, or else the template of that name, such as "slurm"."""
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if str(name) in _SYSTEMS:
        return templates() / f"{name}.toml"
    raise InputError(
        f"There is no cluster profile {path}. Give a TOML file, or one of {', '.join(_SYSTEMS)}. "
        f"Profiles to copy and edit are in {templates()}."
    )


def read_profile(name: str | PathLike[str]) -> BatchProfile | RunningProfile:
    """Read a profile, refusing it with every fault found."""
    path = find_profile(name)
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as TOML: {error}.") from None
    faults = Faults()
    with faults.at(str(path)):
        profile = _profile(table, path.parent)
    faults.raise_any()
    return profile


def _profile(table: dict[str, Any], base: Path) -> BatchProfile | RunningProfile:
    system = table.get("system")
    if system not in _SYSTEMS:
        given = "missing" if system is None else written(system)
        raise InputError(f"system is {given}; expected one of {', '.join(_SYSTEMS)}.")
    for name, model in _TABLES.items():
        if isinstance(table.get(name), dict):
            try:
                table[name] = validated(model, _anchored(table[name], base))
            except InputError as error:
                raise InputError(*(f"in [{name}], {fault}" for fault in error.faults)) from None
    if system == "running":
        return validated(RunningProfile, table)
    return validated(BatchProfile, _anchored(table, base))


def _anchored(table: dict[str, Any], base: Path) -> dict[str, Any]:
    """The table with its paths taken from the profile's folder."""
    return table | {
        key: (base / Path(value).expanduser()).absolute()
        for key, value in table.items()
        if key in _PATHS and isinstance(value, str)
    }
