"""The keys of a case: which files to read, how to read them, and the model."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
import pandas
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    field_validator,
    model_validator,
)

from validator.errors import InputError
from validator.model.portfolio import Portfolio
from validator.wording import nearest

Unit: TypeAlias = Literal["fraction", "percent", "bp"]

HISTORY_EXAMPLE = '{returns = "FILE", start = "2007-01", end = "2011-12"}'

_UNIT_NAMES = {"%": "percent", "pct": "percent", "bps": "bp", "basis points": "bp"}
_Unit = Annotated[Unit, BeforeValidator(lambda name: _UNIT_NAMES.get(str(name), name))]
_Fraction = Annotated[float, Field(ge=0, le=1)]


def _source(source: Any) -> Any:
    if isinstance(source, Path):
        return str(source)
    if isinstance(source, pandas.DataFrame) or (isinstance(source, str) and source.strip()):
        return source
    raise ValueError("expected a file name in quotes")


def _date(date: Any) -> Any:
    return str(date) if isinstance(date, datetime.date | int) else date


_Source = Annotated[Any, BeforeValidator(_source)]
_Date = Annotated[str, BeforeValidator(_date)]


class Layout(BaseModel):
    """How to read a table, for what the file itself leaves open."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    sheet: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    #: Our name = their header; false leaves the file's column out.
    columns: dict[str, str | Literal[False]] = {}
    #: Our name = the unit of its bare numbers.
    units: dict[str, _Unit] = {}
    #: Their header = the value that a row must hold to be read.
    where: dict[str, str | bool | int | float | datetime.date] = {}


class RatingsFile(Layout):
    """A table of ratings and their PDs."""

    file: _Source


class MatrixFile(Layout):
    """A correlation matrix. `order` says which sector each row of an unlabelled one is."""

    file: _Source
    order: Literal["sorted", "appearance"] | None = None


class History(Layout):
    """Dated returns, or index levels (`prices`), with one column for each sector."""

    returns: _Source = None
    prices: _Source = None
    start: _Date | None = None
    end: _Date | None = None
    date_format: str | None = None
    #: Which of several stacked tables to read, from 1.
    table: Annotated[int, Field(ge=1)] | None = None
    #: A number that marks a missing value, beside the usual ones.
    missing: float | None = None

    @model_validator(mode="after")
    def _one_file(self) -> Self:
        if (self.returns is None) == (self.prices is None):
            raise ValueError(
                f"expected one of file (a matrix), returns, or prices, as in {HISTORY_EXAMPLE}"
            )
        return self


class CaseSettings(Layout):
    """Every key of a `[[case]]` but its name, after sweeps. Layout keys describe the portfolio."""

    portfolio: Any
    correlation: Any = None
    repair_correlation: bool = False
    ratings: Any = None
    pd: _Fraction | None = None
    lgd: _Fraction | None = None
    lgd_sd: _Fraction | None = None
    rho: float | Literal["basel"] | None = None
    copula: Literal["gaussian", "t"] = "gaussian"
    dof: float | None = None
    factor: Any = "normal"
    noise: Any = "normal"
    lgd_law: Literal["beta", "normal"] = "beta"

    @model_validator(mode="before")
    @classmethod
    def _likely_guesses(cls, keys: Any) -> Any:
        for key in keys if isinstance(keys, dict) else ():
            if key in ("returns", "prices", "history", "start", "end", "window"):
                raise ValueError(
                    f"{key} is not a key here. For a history, write correlation = {HISTORY_EXAMPLE}"
                )
            if key == "loading":
                raise ValueError("loading is not a key here. Set rho to the loading's square")
        return keys

    @field_validator("portfolio")
    @classmethod
    def _portfolio(cls, given: Any) -> Any:
        return given if isinstance(given, Portfolio) else _source(given)

    @field_validator("rho", mode="before")
    @classmethod
    def _rho(cls, given: Any) -> Any:
        if given is None or given == "basel" or (_is_number(given) and 0 <= given <= 1):
            return given
        raise ValueError('expected a number from 0 to 1, or "basel"')

    @field_validator("correlation")
    @classmethod
    def _correlation(cls, given: Any) -> Any:
        if given is None or isinstance(given, MatrixFile | History | np.ndarray):
            return given
        if _is_number(given) and -1 <= given <= 1:
            return float(given)
        if isinstance(given, dict):
            return _table(MatrixFile if "file" in given else History, given)
        if isinstance(given, str | Path | pandas.DataFrame):
            return _source(given)
        if isinstance(given, list):
            raise ValueError("a list sweeps, so put a matrix in a file, and give the file's name")
        raise ValueError("expected a number from -1 to 1, or the name of a matrix file")

    @field_validator("ratings")
    @classmethod
    def _ratings(cls, given: Any) -> Any:
        if given is None or isinstance(given, RatingsFile):
            return given
        if isinstance(given, dict):
            return _table(RatingsFile, given) if "file" in given else given
        return _source(given)


def parse_settings(keys: dict[str, Any]) -> CaseSettings:
    """Settings from keyword arguments, or an InputError with every wrong one."""
    try:
        return CaseSettings(**keys)
    except ValidationError as error:
        raise InputError(*(f"{fault}." for fault in _faults(CaseSettings, error))) from None


def _is_number(given: Any) -> bool:
    return isinstance(given, int | float | np.number) and not isinstance(given, bool)


def _table(model: type[Layout], keys: dict[str, Any]) -> Layout:
    try:
        return model(**keys)
    except ValidationError as error:
        raise ValueError("; ".join(_faults(model, error))) from None


def _faults(model: type[Layout], error: ValidationError) -> list[str]:
    faults = {}
    for fault in error.errors():
        rule = fault["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
        key = str(fault["loc"][0]) if fault["loc"] else ""
        if fault["type"] == "extra_forbidden":
            guess = nearest(key, model.model_fields)
            keys = f"did you mean {guess}" if guess else f"expected {', '.join(model.model_fields)}"
            faults[key] = f"{key} is not a key here ({keys})"
        else:
            faults.setdefault(key, f"{key} is {fault['input']!r}; {rule}" if key else rule)
    return list(faults.values())
