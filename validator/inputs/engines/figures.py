"""An outside engine's figures: one to a row, or one column for each measure."""

import re

import numpy as np

from validator.arrays import Arrays, Flags, Floats, Integers, Labels
from validator.errors import InputError
from validator.inputs.engines.losses import Money, rows_by_case
from validator.inputs.engines.measures import level_of, measure_of, speaks_of_measure
from validator.inputs.tables.headers import parse_header, without_units
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import is_blank
from validator.methods.outside.estimates import MEASURES, as_level
from validator.wording import quote, suggestion

#: Names that engines use for different measures.
_TWO_MEANINGS = {
    "cvar": "es (conditional VaR) or var (credit VaR)",
    **dict.fromkeys(("ul", "unexpectedloss"), "sd or ec"),
}


def wide_columns(table: Table) -> dict[int, tuple[str, float | None]]:
    """The columns that are headed by a measure, such as "VaR 99.9%"."""
    parsed = {at: measure_of(without_units(table.headers[at])) for at in table.free()}
    return {at: found for at, found in parsed.items() if found}


def level_columns(table: Table) -> dict[int, float]:
    """The columns that are headed by a level alone, such as "99.9%", beside one of measures."""
    if table.candidates("value") or table.candidates("loss") or table.candidates("level"):
        return {}
    levels = {at: level for at in table.free() if (level := level_of(table.headers[at]))}
    return levels if table.candidates("measure") or measure_of(table.text(0, 0)) else {}


def read_figures(table: Table, money: Money, owner: Integers) -> dict[int, Arrays]:
    if columns := level_columns(table):
        parts = _crossed(table, money, columns)
    elif table.candidates("measure"):
        parts = [_long(table, money, _levels(table))]
    else:
        parts = _wide(table, money, _levels(table))
    if not sum(len(part["value"]) for part in parts):
        raise table.reading.refusal("it holds no figure; expected at least one.")
    figures = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    tail = np.isin(figures["measure"], ("var", "es", "ec"))
    figures["level"] = np.where(tail, figures["level"], np.nan)
    position = figures.pop("position")
    kept = _checked(table, figures, position, owner[position], tail)
    table.reading.check()
    table.reading.notes.append(f"read as {len(kept):,} reported figures")
    return {
        case: {name: column[kept[rows]] for name, column in figures.items()}
        for case, rows in rows_by_case(owner[position[kept]])
    }


def _levels(table: Table) -> Floats:
    found = table.find("level")
    if found is None:
        return np.full(len(table), np.nan)
    blank = np.isin(
        np.array(table.cells(found[1]).to_pylist()), ("", "-", "NA", "N/A", "n/a", "null")
    )
    levels = table.numbers(*found, table.unit(*found), blank)
    return np.array([as_level(level) for level in levels])


def _long(table: Table, money: Money, level: Floats) -> Arrays:
    column = table.require("measure")
    value = table.require(
        "loss" if table.candidates("loss") and not table.candidates("value") else "value"
    )
    if column is None or value is None:
        raise InputError(*table.reading.faults)
    measure, level = _measures(table, column, level)
    unit = table.unit("value", value)
    part = _part(measure, level, money.read("value", value, unit))
    for name in ("low", "high"):
        if found := table.find(name):
            part[name] = money.read(*found, table.unit(*found) or unit, optional=True)
    return part


def _crossed(table: Table, money: Money, columns: dict[int, float]) -> list[Arrays]:
    """A row for each measure and a column for each level."""
    _, labels = table.find("measure") or ("", 0)
    table.use("measure", labels)
    measure, own = _measures(table, labels, np.full(len(table), np.nan))
    table.fault_where(
        ~np.isnan(own),
        lambda at: f"{quote(table.text(labels, at))} has a level, as the columns do. Drop it.",
    )
    parts = [
        _column(table, money, f"at {level:g}", column, measure, np.full(len(table), level))
        for column, level in columns.items()
    ]
    for column in table.free():
        if re.search(r"\d", table.headers[column]):
            table.reading.warn(
                f"{quote(table.headers[column])} is not used; expected a level alone, such as "
                '"99.9%". Head it so if it holds figures.'
            )
    return parts


def _measures(table: Table, column: int, level: Floats) -> tuple[Labels, Floats]:
    """Each row's measure, and its level: that of its label, or else `level`."""
    labels, codes = table.labels("measure", column)
    parsed = [measure_of(label) or ("", None) for label in labels]
    measure = np.array([name for name, _ in parsed], dtype=object)[codes]
    own = np.array([own for _, own in parsed], dtype=float)[codes]
    table.fault_where(
        (measure == "") & (labels != "")[codes],
        lambda at: (
            f"measure is {quote(labels[codes[at]])}; expected one of {', '.join(MEASURES)}. "
            + _advice(labels[codes[at]])
        ),
    )
    table.fault_where(
        np.abs(own - level) > 1e-12,
        lambda at: f"{quote(labels[codes[at]])} has the level {level[at]:g}. Make the two agree.",
    )
    return measure, np.where(np.isnan(own), level, own)


def _advice(label: str) -> str:
    meanings = _two_meanings(label)
    if meanings:
        return f"It may mean {meanings}; write the one that is meant."
    return suggestion(label, MEASURES) or "Rename it, or delete the row."


def _two_meanings(label: str) -> str | None:
    return _TWO_MEANINGS.get(re.sub(r"[\W\d_]+", "", without_units(label)).casefold())


def _wide(table: Table, money: Money, level: Floats) -> list[Arrays]:
    parts = []
    for column, (measure, own) in wide_columns(table).items():
        name = measure if own is None else f"{measure} {own:g}"
        levels = level if own is None else np.full(len(table), own)
        measures = np.full(len(table), measure, dtype=object)
        parts.append(_column(table, money, name, column, measures, levels))
    for header in (table.headers[column] for column in table.free()):
        if meanings := _two_meanings(header):
            table.reading.warn(
                f"{quote(header)} is not used, since it may mean {meanings}. Head it with one."
            )
        elif speaks_of_measure(header):
            table.reading.warn(
                f"{quote(header)} is not used; expected a measure and its level alone, such as "
                '"VaR 99.9%". Head it so if it holds such figures.'
            )
    return parts


def _column(
    table: Table, money: Money, name: str, column: int, measure: Labels, level: Floats
) -> Arrays:
    """The filled cells of a column. The % of a level in its header is no unit."""
    table.use(name, column)
    unit = parse_header(re.sub(r"\d ?%", "", table.headers[column], count=1)).unit
    part = _part(measure, level, money.read(name, column, unit, optional=True))
    filled = ~is_blank(table.cells(column))
    return {key: values[filled] for key, values in part.items()}


def _part(measure: Labels, level: Floats, value: Floats) -> Arrays:
    bounds = dict.fromkeys(("low", "high"), np.full(len(value), np.nan))
    return {
        "measure": measure,
        "level": level,
        "value": value,
        **bounds,
        "position": np.arange(len(value)),
    }


def _checked(
    table: Table, figures: Arrays, position: Integers, case: Integers, tail: Flags
) -> Integers:
    """The figures to keep: all but repeats that agree."""
    first: dict[tuple[int, str, float], int] = {}
    faults: dict[int, str] = {}
    names = ("measure", "level", "value", "low", "high")
    for at, (measure, level, value, low, high) in enumerate(
        zip(*(figures[name] for name in names), strict=True)
    ):
        earlier = first.setdefault((case[at], measure, np.nan_to_num(level)), at)
        if not measure or np.isnan(value):
            continue
        if tail[at] and not 0 < level < 1:
            said = "blank" if np.isnan(level) else f"{level:g}"
            faults[at] = f'the level of {measure} is {said}; expected one such as 0.999 or "99.9%".'
        elif value < 0 and measure != "ec":
            faults[at] = (
                f"{measure} is {value:g}; expected a loss, which is 0 or more. Drop the sign."
            )
        elif low > value or high < value:
            faults[at] = f"{value:g} is not from low to high ({low:g} to {high:g}). Correct them."
        elif abs(figures["value"][earlier] - value) > 0:
            faults[at] = (
                f"{measure} is {value:g} here and {figures['value'][earlier]:g} in row "
                f"{table.row_number(position[earlier])}; expected one for each case and level. "
                'Keep one, or take one run with where = {"Their header" = ...}.'
            )
    texts = list(faults.values())
    table.reading.fault_rows(
        table.grid.number(table.rows[position[list(faults)]]), texts.__getitem__
    )
    return np.array(list(first.values()))
