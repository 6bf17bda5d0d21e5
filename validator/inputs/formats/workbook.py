"""The sheets of a workbook as grids."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, TypeVar
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from validator.inputs.formats.grid import Grid, Unreadable, check_size
from validator.inputs.formats.number_formats import BUILT_IN, currency_shown, unit_shown
from validator.inputs.formats.records import read_rows
from validator.inputs.text.cells import locate
from validator.wording import listing, quote

_CELL = r'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]+)(\d+)")'
_HIDDEN_ROW = rb'<(?:\w+:)?row (?=[^>]*?\bhidden="(?:1|true)")[^>]*?\br="(\d+)"'
#: A formula that was saved without its result, as programs that write workbooks leave it.
_NO_RESULT = r'(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'

_Shown = TypeVar("_Shown")


def read_workbook(data: bytes, sheet: str | int | None) -> list[Grid]:
    """The sheet that is asked for by name or by number from 1, or else every visible one."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        parts = _Parts.of(data)
        sheets = [one for one in book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        names = [one.name for one in sheets]
        hidden = [one.name for one in sheets if one.visible != SheetVisibleEnum.Visible]
        chosen = [n for n in names if n not in hidden] if sheet is None else [_named(sheet, names)]
        grids = [_read_sheet(book, name, parts) for name in chosen]
    except (CalamineError, zipfile.BadZipFile, ElementTree.ParseError, KeyError) as error:
        raise Unreadable(
            f"the workbook cannot be opened ({error}). Save it again as xlsx, without a password."
        ) from None
    for grid in grids:
        if grid.sheet in hidden:
            grid.warnings.append("this sheet is hidden. Check that it is the one that is meant.")
        elif hidden:
            grid.notes.append(f"hidden sheets, read only if sheet names them: {listing(hidden)}")
    return grids


def _named(sheet: str | int, names: list[str]) -> str:
    if (place := locate([str(sheet)], names)[0]) >= 0:
        return str(names[place])
    if isinstance(sheet, int) and 1 <= sheet <= len(names):
        return names[sheet - 1]
    raise Unreadable(
        f"it has no sheet {quote(str(sheet))}. Set sheet to one of {listing(names)}, "
        "or to its number, from 1."
    )


def _read_sheet(book: CalamineWorkbook, name: str, parts: "_Parts | None") -> Grid:
    if parts:
        check_size(*parts.extent(name))
    rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    xml, shown = parts.sheet(name) if parts else b"", []
    for (unit, power), row, column in parts.formatted(xml, unit_shown) if parts else ():
        if type(value := _value(rows, row, column)) in (int, float):
            rows[row][column] = f"{Decimal(repr(value)).scaleb(power):f}{unit}"
            shown.append((row, column))
    for row, column, error in _valueless(xml):
        if _value(rows, row, column) == "":
            rows += [[] for _ in range(len(rows), row + 1)]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = error
    grid = read_rows(rows, "workbook")
    for row, column in shown:
        grid.typed[column][row] = True
    grid.sheet, grid.opaque = name, parts is None
    _warn_of_hidden_rows(grid, xml)
    if parts:
        _warn_of_currencies(grid, rows, parts.formatted(xml, currency_shown, least=2))
    return grid


def _value(rows: list[list[Any]], row: int, column: int) -> Any:
    return rows[row][column] if row < len(rows) and column < len(rows[row]) else ""


def _warn_of_currencies(
    grid: Grid, rows: list[list[Any]], cells: Iterator[tuple[str, int, int]]
) -> None:
    firsts: dict[int, dict[str, int]] = defaultdict(dict)
    for currency, row, column in cells:
        if type(_value(rows, row, column)) in (int, float):
            firsts[column].setdefault(currency, row + 1)
    for column, found in firsts.items():
        if len(found) > 1:
            shown = " and ".join(f"{currency} in row {row}" for currency, row in found.items())
            grid.warnings.append(
                f"column {column + 1} is formatted as {shown}, and no amount is converted. "
                "Check that it is in one currency."
            )


def _warn_of_hidden_rows(grid: Grid, xml: bytes) -> None:
    """A filter hides rows too, and its user may take what is left on the screen for the file."""
    found = re.findall(_HIDDEN_ROW, xml) if b"hidden=" in xml else []
    rows = np.array(found, dtype=np.int64) - 1
    rows = rows[rows < len(grid)]
    rows = grid.number(np.setdiff1d(rows, grid.blank_rows(rows)))
    if len(rows):
        grid.warnings.append(
            f"row {rows[0]} is hidden or filtered out ({len(rows):,} such in all), but is read "
            "like any other. Unhide such rows to keep them, or delete them."
        )


class _Parts:
    """What calamine does not tell of an xlsx file: a sheet's extent, its formats and its errors.

    A cell that shows 2.5% holds 0.025. Under the header "PD (%)" it must not be divided again.
    A cell in error comes as blank, and a row of them must not pass for a blank row.
    """

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        links = self._xml("xl/_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        self._paths = {}
        for sheet in self._xml("xl/workbook.xml").iterfind(".//{*}sheet"):
            target = next(targets[link] for key, link in sheet.items() if key.endswith("}id"))
            self._paths[sheet.get("name")] = target[1:] if target[0] == "/" else f"xl/{target}"

    @classmethod
    def of(cls, data: bytes) -> "_Parts | None":
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        return cls(archive) if archive and "xl/workbook.xml" in archive.namelist() else None

    def extent(self, sheet: str) -> tuple[int, int]:
        with self._archive.open(self._paths[sheet]) as part:
            found = re.search(rb'dimension ref="(?:\w+:)?([A-Z]+)(\d+)"', part.read(4096))
        return (int(found[2]), _column(found[1]) + 1) if found else (0, 0)

    def sheet(self, name: str) -> bytes:
        return self._archive.read(self._paths[name])

    def formatted(
        self, xml: bytes, shows: Callable[[str], _Shown | None], least: int = 1
    ) -> Iterator[tuple[_Shown, int, int]]:
        """What its format `shows`, row and column, by cell; if there are `least` such kinds."""
        styles = defaultdict(list)
        for style, code in enumerate(self._format_codes()):
            if shown := shows(code):
                styles[shown].append(str(style))
        for shown, alike in styles.items() if len(styles) >= least else ():
            for row, column in _cells(xml, rf'[^>]*\bs="(?:{"|".join(alike)})"'):
                yield shown, row, column

    def _format_codes(self) -> list[str]:
        """By style."""
        if "xl/styles.xml" not in self._archive.namelist():
            return []
        styles = self._xml("xl/styles.xml")
        codes = BUILT_IN | {
            form.get("numFmtId", ""): form.get("formatCode", "")
            for form in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = styles.iterfind("{*}cellXfs/{*}xf")
        return [codes.get(style.get("numFmtId", ""), "") for style in used]

    def _xml(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(path))


def _valueless(xml: bytes) -> Iterator[tuple[int, int, str]]:
    """Row, column and a text for each cell in error, or with a formula but no result."""
    searches = {"#ERROR!": (b't="e"', r'[^>]*\bt="e"'), "#UNCALCULATED!": (b"f>", _NO_RESULT)}
    for error, (sign, pattern) in searches.items():
        for row, column in _cells(xml, pattern) if sign in xml else ():
            yield row, column, error


def _cells(xml: bytes, pattern: str) -> Iterator[tuple[int, int]]:
    for cell in re.finditer((_CELL + pattern).encode(), xml):
        yield int(cell[2]) - 1, _column(cell[1])


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
