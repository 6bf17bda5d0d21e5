"""Finding and reading a profile's TOML file."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from validator.campaign.clusters.profile import BatchProfile, Credentials, Driver, RunningProfile
from validator.errors import InputError, nearest

_SYSTEMS = ("slurm", "pbs", "lsf", "sge", "running")
_TABLES: dict[str, type[BaseModel]] = {"driver": Driver, "tls": Credentials}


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
    system = table.get("system")
    if system not in _SYSTEMS:
        given = "missing" if system is None else repr(system)
        raise InputError(f"{path}: system is {given}; expected one of {', '.join(_SYSTEMS)}.")
    model = RunningProfile if system == "running" else BatchProfile
    try:
        return model.model_validate(table, context={"base": path.parent})
    except ValidationError as error:
        raise InputError(*(f"{path}: {_word(fault, model)}" for fault in error.errors())) from None


def _word(fault: Mapping[str, Any], model: type[BaseModel]) -> str:
    *tables, name = (part for part in fault["loc"] if isinstance(part, str))
    key = ".".join([*tables, name])
    if fault["type"] == "missing":
        return f"{key} is missing. See the commented profiles in {templates()}."
    if fault["type"] == "extra_forbidden":
        valid = (_TABLES[tables[0]] if tables else model).model_fields
        guess = nearest(name, valid)
        remedy = f"Did you mean {guess}?" if guess else f"The keys are {', '.join(valid)}."
        return f"{key} is not a known key. {remedy}"
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    return f"{key} is {fault['input']!r}; {rule}."
