"""The keys of a campaign file that are its own, and not a method's or a case's."""

from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

MOST_RUNS = 100_000
_MOST_LEVELS = 100


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _is_fraction(value: Any) -> bool:
    return isinstance(value, float) and 0 < value < 1


def _tolerance(value: Any) -> Any:
    if not _is_fraction(value):
        raise ValueError("expected a fraction above 0 and below 1. Write 1% as 0.01")
    return value


def _levels(value: Any) -> list[float]:
    levels = _listed(value)
    if not levels or not all(map(_is_fraction, levels)):
        raise ValueError("expected fractions above 0 and below 1. Write 99.9% as [0.999]")
    if len(levels) > _MOST_LEVELS:
        raise ValueError(f"expected at most {_MOST_LEVELS}. Others can be read from the store")
    return sorted(set(levels))


def _name(text: str) -> str:
    if not text.strip():
        raise ValueError("expected some text")
    return text


Seed = Annotated[int, Field(ge=0, lt=2**63)]
_Tolerance = Annotated[float, BeforeValidator(_tolerance)]
_Name = Annotated[str, AfterValidator(_name)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


class Tolerance(_Strict):
    """The largest error that passes, relative to the benchmark. None gives no verdict."""

    var: _Tolerance = 0.01
    es: _Tolerance = 0.02
    ec: _Tolerance | None = None
    el: _Tolerance | None = None
    sd: _Tolerance | None = None


class Head(_Strict):
    """The keys above the first table."""

    seed: Annotated[list[Seed], BeforeValidator(_listed), Field(min_length=1)] = [1]
    levels: Annotated[list[float], BeforeValidator(_levels)] = [0.99, 0.999]


class MethodKeys(_Strict):
    """What any `[benchmark]` or `[[candidate]]` may say beside its method's settings."""

    label: _Name | None = None
    seed: Seed | None = None
    cases: Annotated[list[_Name], BeforeValidator(_listed), Field(min_length=1)] | None = None


class CaseKeys(_Strict):
    """What a `[[case]]` may say beside its files and its model."""

    name: _Name | None = None
    seed: Seed | None = None
