"""What a user's function returns, as an estimate. Nonsense raises `ValueError`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from validator.methods.outside import estimates
from validator.model.case import Case
from validator.risk.distribution import LossDistribution
from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, Measure

_EXPECTED = (
    'expected figures such as {"var": [one for each level], "es": [...]}, a LossDistribution, '
    "or an array of scenario losses"
)
#: Fewer numbers than this are figures without their names, and no sample.
_FEWEST_SCENARIOS = 10


def as_estimate(result: Any, levels: Sequence[float], case: Case) -> Estimate:
    if isinstance(result, Estimate):
        return result
    if hasattr(result, "to_dict") and (
        hasattr(result, "columns") or result.index.dtype.kind not in "iu"
    ):
        result = _from_pandas(result)
    if isinstance(result, Mapping) and "loss" in result:
        weighted = "probability" in result
        result = (
            LossDistribution(result["loss"], result["probability"]) if weighted else result["loss"]
        )
    if isinstance(result, tuple) and len(result) == 2 and _is_distribution(*result):
        result = LossDistribution(*result)
    if isinstance(result, LossDistribution):
        _check_sign(result.loss)
        return estimates.from_distribution(result, levels)
    listed = (
        isinstance(result, list | tuple) and len(result) and isinstance(result[0], Mapping | Figure)
    )
    if isinstance(result, Mapping) or listed:
        return _from_figures(list(_figures(result, levels, None, None)), levels)
    return estimates.from_sample(_sample(result, levels), levels, case)


def _from_pandas(table: Any) -> Any:
    if not hasattr(table, "columns"):
        return table.to_dict()
    numbered = table.index.dtype.kind in "iu"
    return table.to_dict("list" if numbered or "loss" in table.columns else "index")


def _is_distribution(loss: Any, probability: Any) -> bool:
    mass = np.asarray(probability)
    return bool(mass.ndim == 1 and mass.dtype.kind == "f" and abs(mass.sum() - 1) < 1e-6)


def _sample(result: Any, levels: Sequence[float]) -> Any:
    losses = np.asarray(result)
    if losses.dtype.kind not in "iuf" or not losses.ndim:
        raise ValueError(f"{result!r:.60}; {_EXPECTED}")
    if losses.size != len(losses) or len(losses) < max(_FEWEST_SCENARIOS, len(levels) + 1):
        raise ValueError(f"an array of shape {losses.shape}; {_EXPECTED}, one for each scenario")
    if bad := int((~np.isfinite(losses)).sum()):
        raise ValueError(f"{bad:,} losses that are NaN or infinite; expected finite numbers")
    _check_sign(losses)
    return losses.astype(float).ravel()


def _check_sign(losses: Any) -> None:
    if losses.mean() < 0:
        raise ValueError("losses that are mostly negative; expected a loss to be above zero")


def _from_figures(figures: list[Figure], levels: Sequence[float]) -> Estimate:
    estimate = estimates.from_figures(figures, levels)
    if all(figure.value is None for figure in estimate.figures):
        raise ValueError(f"no figure at the levels {list(levels)}; {_EXPECTED}")
    return estimate


def _figures(
    item: Any, levels: Sequence[float], measure: Measure | None, level: float | None
) -> Iterator[Figure]:
    """Walk down mappings and lists, whose keys say the measure and the level in any order."""
    if isinstance(item, Figure):
        yield _figure(item.measure, item.level, levels, item.value, item.low, item.high)
    elif isinstance(item, Mapping) and any(np.ndim(item.get(key, 0)) for key in ("level", "value")):
        yield from _figures(_records(item), levels, measure, level)
    elif isinstance(item, Mapping) and "value" in item:
        for key in ("measure", "level"):
            if item.get(key) is not None and item[key] == item[key]:
                measure, level = _narrowed(item[key], measure, level)
        bounds = (None if item.get(k) != item.get(k) else item.get(k) for k in ("low", "high"))
        yield _figure(measure, level, levels, item["value"], *bounds)
    elif isinstance(item, Mapping):
        level = estimates.as_level(item["level"]) if "level" in item else level
        for key, inner in item.items():
            if key != "level":
                yield from _figures(inner, levels, *_narrowed(key, measure, level))
    elif hasattr(item, "to_dict") and item.index.dtype.kind == "f":
        yield from _figures(item.to_dict(), levels, measure, level)
    elif isinstance(item, list | tuple) and measure is None:
        for inner in item:
            yield from _figures(inner, levels, measure, level)
    elif np.ndim(item) == 1 and level is None and measure not in ("el", "sd"):
        if len(item) != len(levels):
            raise ValueError(
                f"{len(item)} values of {measure}; expected one for each of {list(levels)}"
            )
        for own, value in zip(levels, item, strict=True):
            yield _figure(measure, own, levels, value)
    elif item is not None:
        yield _figure(measure, level, levels, item)


def _records(columns: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    """A table of columns as rows; a single value serves every row."""
    size = max(len(column) for column in columns.values() if np.ndim(column))
    lists = [list(column) if np.ndim(column) else [column] * size for column in columns.values()]
    if any(len(column) != size for column in lists):
        raise ValueError("lists of different lengths; expected one value for each level")
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _narrowed(
    key: Any, measure: Measure | None, level: float | None
) -> tuple[Measure | None, float | None]:
    for part in key if isinstance(key, tuple) else (key,):
        if isinstance(part, Real):
            level = estimates.as_level(float(part))
        elif found := estimates.parse_measure(str(part)):
            measure, level = found[0], found[1] or level
        elif part is not None:
            raise ValueError(
                f"the key {part!r:.40}; expected a level or one of {', '.join(estimates.MEASURES)}"
            )
    return measure, level


def _figure(
    measure: Measure | None, level: float | None, levels: Sequence[float], *numbers: Any
) -> Figure:
    """`numbers` are the value, and perhaps the ends of its interval."""
    if measure is None:
        raise ValueError(f"{numbers[0]!r:.40} without the name of a measure; {_EXPECTED}")
    if measure in ("el", "sd"):
        level = None
    elif level is None and len(levels) > 1:
        raise ValueError(f"one {measure} without a level; expected one for each of {list(levels)}")
    elif level is None:
        level = levels[0]
    for number in numbers:
        real = np.ndim(number) == 0 and np.asarray(number).dtype.kind in "iuf"
        if number is not None and not (
            real and math.isfinite(number) and (number >= 0 or measure == "ec")
        ):
            raise ValueError(f"{number!s:.40} for {measure}; expected a finite number, 0 or more")
    value, low, high = (None if x is None else float(x) for x in (*numbers, None, None)[:3])
    return Figure(measure, level, value, low, high)
