"""An outside engine's results: figures, a loss distribution, or a sample of scenario losses."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from validator.arrays import Arrays, Integers
from validator.inputs.engines.figures import level_columns, read_figures, wide_columns
from validator.inputs.engines.losses import Money, read_losses
from validator.inputs.engines.measures import level_of, measure_of
from validator.inputs.formats.files import Files
from validator.inputs.formats.grid import Grid
from validator.inputs.reading import record
from validator.inputs.settings import Layout
from validator.inputs.tables.headers import REPORTED
from validator.inputs.tables.rows import find_header
from validator.inputs.tables.table import Table, header_row, names_in
from validator.inputs.text.cells import cells_of, locate
from validator.inputs.text.numbers import is_number
from validator.methods.external import External
from validator.model.case import Case
from validator.wording import listing, nearest, quote


def load_reported(
    method: External,
    base: Path,
    cases: Mapping[str, Case],
    judged: Sequence[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> tuple[dict[str, Arrays], dict[str, Any]]:
    """What the file holds for each case, in currency and empty if nothing; and how it was read.

    `judged` names the cases that the engine is a method of, if not all. `aliases` gives a second
    name to cases that are one book under one model, so that one set of rows serves them all.
    """
    table, judged = _open(method, Files(base)), judged or list(cases)
    alias = {name: name for name in cases} | dict(aliases or {})
    books = {alias[name]: case for name, case in cases.items()} | dict(cases)
    owner = _owners(table, list(books), list(dict.fromkeys(alias[name] for name in judged)))
    exposure = np.array([case.portfolio.total_ead for case in books.values()])
    money = Money(table, method.unit, exposure[owner])
    wide = wide_columns(table) and not table.candidates("loss")
    if wide or table.candidates("measure") or level_columns(table):
        found = read_figures(table, money, owner)
    else:
        found = read_losses(table, money, owner, [case.portfolio for case in books.values()])
    table.note_unused()
    table.reading.check()
    by_name = {name: found.get(at, {}) for at, name in enumerate(books)}
    supplied = {name: by_name[name] or by_name[alias[name]] for name in cases}
    if absent := [name for name in judged if not supplied[name]]:
        table.reading.notes.append(f"it holds nothing for {listing(absent)}")
    return supplied, record([table.reading])


def _open(method: External, files: Files) -> Table:
    layout = Layout(**{key: getattr(method, key) for key in Layout.model_fields if key != "units"})

    def fits(grid: Grid) -> bool:
        return bool(names_in(grid, REPORTED, layout) & {"measure", "level", "loss"})

    grid, reading = files.open("results", method.file, layout, fits)
    header = header_row(grid, REPORTED, layout)
    if header is None:
        header = _figures_header(grid)
    if header is None and len(grid.columns) == 1:
        grid, header = (_headed(grid) if is_number(grid.row(0)[0]) else grid), 0
    table = Table(grid, REPORTED, layout, reading, header)
    table.check_keys()
    table.select()
    return table


def _figures_header(grid: Grid) -> int | None:
    """A row of measures; or the row of levels above the first of a column of measures."""
    row = find_header(grid, lambda text: measure_of(text) is not None)
    if row and any(map(is_number, grid.row(row))) and any(map(level_of, grid.row(row - 1))):
        return row - 1
    return row


def _headed(grid: Grid) -> Grid:
    """A bare column of numbers, under the header "loss"."""
    return replace(
        grid,
        columns=[pa.concat_arrays([cells_of(["loss"]), grid.columns[0]])],
        typed={at: np.append(False, typed) for at, typed in grid.typed.items()},
        named=True,
        widths=None,
    )


def _owners(table: Table, names: list[str], judged: Sequence[str]) -> Integers:
    """Each row's case. Rows of cases that the campaign lacks are dropped, unless mistyped."""
    found = table.find("case")
    if found is None:
        if len(judged) > 1:
            raise table.reading.refusal(
                f"there is no case column, and the engine is to be judged on {listing(judged)}. "
                "Add the column, or give each case a candidate of its own with cases = [NAME]."
            )
        return np.full(len(table), names.index(judged[0]))
    labels, codes = table.labels(*found)
    exact = {name: at for at, name in enumerate(names)}
    places = [
        exact.get(label, at) for label, at in zip(labels, locate(list(labels), names), strict=True)
    ]
    owner = np.array(places)[codes]
    strays = [(code, label) for code, label in enumerate(labels) if places[code] < 0 and label]
    for code, label in strays[:200]:
        guess = nearest(label, names)
        if owner.max() < 0 or (
            guess and (names.index(guess) not in places or _is_slip(label, guess))
        ):
            advice = f"Did you mean {quote(guess)}?" if guess else f"Expected {listing(names)}."
            table.reading.fault(
                f"case is {quote(label)}, which the campaign lacks. {advice}",
                table.row_number(int(np.argmax(codes == code))),
            )
    table.reading.check()
    if strays:
        table.reading.warn(f"the campaign has no case {listing(label for _, label in strays)}.")
    table.drop(owner < 0, "of other cases")
    return np.asarray(owner[owner >= 0])


def _is_slip(label: str, name: str) -> bool:
    """Corprate is a slip for corporate, but book-3 is another case than book-2."""
    letters = [re.sub(r"[\d.]+", "", text).casefold() for text in (label, name)]
    return (
        letters[0] != letters[1] and SequenceMatcher(None, letters[0], letters[1]).ratio() >= 0.85
    )
