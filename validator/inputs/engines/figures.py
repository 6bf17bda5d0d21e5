"""An outside engine's figures: one to a row, or one column for each measure."""

import re

import numpy as np

from validator.arrays import Arrays, Flags, Floats, Integers, Labels
from validator.errors import InputError
from validator.inputs.engines.losses import Money, rows_by_case
from validator.inputs.tables.headers import parse_header, without_units
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import is_blank, plain
from validator.methods.outside.estimates import MEASURES, as_level, parse_measure
from validator.wording import quote, suggestion

#: Names that engines use for different measures.
_TWO_MEANINGS = {
    "cvar": "es (conditional VaR) or var (credit VaR)",
    **dict.fromkeys(("ul", "unexpectedloss"), "sd or ec"),
}


def wide_columns(table: Table) -> dict[int, tuple[str, float | None]]:
    """The columns that are headed by a measure, such as "VaR 99.9%"."""
    parsed = {at: parse_measure(without_units(table.headers[at])) for at in table.free()}
    return {at: found for at, found in parsed.items() if found}


def read_figures(table: Table, money: Money, owner: Integers) -> dict[int, Arrays]:
    level = _levels(table)
    parts = (
        [_long(table, money, level)] if table.candidates("measure") else _wide(table, money, level)
    )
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
    labels, codes = table.labels("measure", column)
    parsed = [parse_measure(plain(label)) or ("", None) for label in labels]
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
    unit = table.unit("value", value)
    part = _part(measure, np.where(np.isnan(own), level, own), money.read("value", value, unit))
    for name in ("low", "high"):
        if found := table.find(name):
            part[name] = money.read(*found, table.unit(*found) or unit, optional=True)
    return part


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
        table.use(name, column)
        levels = level if own is None else np.full(len(table), own)
        unit = parse_header(re.sub(r"\d ?%", "", table.headers[column], count=1)).unit
        values = money.read(name, column, unit, optional=True)
        part = _part(np.full(len(table), measure, dtype=object), levels, values)
        filled = ~is_blank(table.cells(column))
        parts.append({key: values[filled] for key, values in part.items()})
    for header in (table.headers[column] for column in table.free()):
        if meanings := _two_meanings(header):
            table.reading.warn(
                f"{quote(header)} is not used, since it may mean {meanings}. Head it with one."
            )
    if not sum(len(part["value"]) for part in parts):
        raise table.reading.refusal("it holds no figure; expected at least one.")
    return parts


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
