"""A grid under a header: its columns by our names, as checked numbers and labels."""

import re
from collections.abc import Callable

import numpy as np

from validator.arrays import Flags, Floats
from validator.inputs.formats.grid import Grid
from validator.inputs.reading import Reading
from validator.inputs.settings import Layout, Unit
from validator.inputs.tables.headers import Vocabulary, goes_by, mentions, parse_header
from validator.inputs.tables.rows import check_widths, data_rows, find_header
from validator.inputs.tables.values import default_mark, unreadable
from validator.inputs.text.cells import Cells, encode, fold, is_blank, locate
from validator.inputs.text.numbers import Numbers, is_number
from validator.model.portfolio import Coded
from validator.wording import listing, nearest, quote, suggestion


class Table:
    """Faults go to `reading`, and the values at fault come back as NaN or blank."""

    def __init__(
        self,
        grid: Grid,
        vocabulary: Vocabulary,
        layout: Layout,
        reading: Reading,
        header: int | None = None,
    ) -> None:
        self.grid, self.vocabulary, self.layout, self.reading = grid, vocabulary, layout, reading
        header = header_row(grid, vocabulary, layout) if header is None else header
        if header is None:
            raise reading.refusal(
                f"no header is found: the first row holds {listing(grid.row(0))}. Expected columns "
                f"such as {', '.join(list(vocabulary)[:5])}; add a header row, or name the file's "
                'own headers with columns = {our_name = "Their header"}.'
            )
        self.header_row = header
        self.headers = grid.row(header)
        self.rows = data_rows(grid, header, reading)
        self._scans: dict[int, Numbers] = {}
        self._unit_row = self._take_unit_row()
        #: The columns that have been given a meaning.
        self.used: set[int] = set()
        self._mapped = {
            name: self._by_header(theirs, f"columns.{name}")
            for name, theirs in layout.columns.items()
            if theirs and not (name == "sector" and theirs.endswith("*"))
        }
        reading.check()

    def __len__(self) -> int:
        return len(self.rows)

    def check_keys(self, allowed: Callable[[str], bool] = lambda name: False) -> None:
        """Refuse keys of `columns` and `units` that are no names of ours."""
        for key, names in (("columns", self.layout.columns), ("units", self.layout.units)):
            for name in names:
                if name not in self.vocabulary and not allowed(name):
                    guess = nearest(name, self.vocabulary)
                    advice = f"Did you mean {guess}?" if guess else "Our name goes on the left."
                    self.reading.fault(
                        f"{key} has the key {quote(name)}; expected one of "
                        f"{', '.join(self.vocabulary)}. {advice}"
                    )

    def candidates(self, name: str) -> list[int]:
        """The columns that `name` could be: as mapped, or else by their usual headers."""
        if name in self.layout.columns:
            return [self._mapped[name]] if name in self._mapped else []
        names = self.vocabulary[name]
        free = [at for at in self.free() if name != "ead" or not self._header_unit(at)]
        if name == "sector":  # sector_K is a 0/1 column, and no sector in thousands
            free = [at for at in free if len(set(parse_header(self.headers[at]).keys)) == 1]
        usual = [at for at in free if goes_by(self.headers[at], names.usual)]
        return usual or [at for at in free if goes_by(self.headers[at], names.loose)]

    def find(self, *names: str) -> tuple[str, int] | None:
        """The one column that gives any of `names`, which are ways to say the same thing."""
        chosen = [name for name in names if name in self._mapped] or names
        found = [(name, column) for name in chosen for column in self.candidates(name)]
        if len(found) > 1:
            self.refuse_rivals(found)
        if found:
            self.use(*found[0])
        return found[0] if found else None

    def find_labels(self, name: str) -> int | None:
        """As `find`, but columns that group the rows alike, as code and name do, are no rivals."""
        found = self.candidates(name)
        if len(found) > 1:
            codes = {column: encode(self.cells(column)).codes for column in found}
            if not all(np.array_equal(codes[found[0]], other) for other in codes.values()):
                # The first is the one advised, and obligors are fewer than their loans.
                rivals = sorted(found, key=lambda column: codes[column].max())
                self.refuse_rivals([(name, column) for column in rivals])
        if found:
            self.use(name, found[0])
        return found[0] if found else None

    def require(self, name: str) -> int | None:
        if found := self.find(name):
            return found[1]
        self.refuse_missing(name)
        return None

    def use(self, name: str, column: int) -> None:
        self.used.add(column)
        self.reading.columns[name] = quote(self.headers[column])

    def free(self) -> list[int]:
        taken = self.used | set(self._mapped.values())
        return [at for at, header in enumerate(self.headers) if header and at not in taken]

    def near(self, name: str) -> list[str]:
        """Free headers that resemble `name` and are no other column of ours."""
        if name in self.layout.columns:
            return []
        others = "|".join(names.usual for key, names in self.vocabulary.items() if key != name)
        free = [self.headers[at] for at in self.free()]
        alike = [header for header in free if mentions(header, self.vocabulary[name].near)]
        return [header for header in alike if not goes_by(header, others)]

    def refuse_rivals(self, found: list[tuple[str, int]]) -> None:
        headers = [self.headers[column] for _, column in found]
        remedy = f"Say which is meant, as in columns = {{{found[0][0]} = {quote(headers[0])}}}."
        if len(set(map(fold, headers))) == 1:
            remedy = "Rename or delete all but one."
        self.reading.fault(f"the columns {listing(headers)} are rivals for {found[0][0]}. {remedy}")

    def refuse_missing(self, name: str, otherwise: str = "") -> None:
        near = self.near(name)
        seen = (
            f"It could be {listing(near)}" if near else f"Its columns are {listing(self.headers)}"
        )
        example = quote(near[0] if len(near) == 1 else "Their header")
        self.reading.fault(
            f"there is no {name} column. {seen}. Say which is meant with "
            f"columns = {{{name} = {example}}}{otherwise}."
        )

    def drop(self, unwanted: Flags, why: str) -> None:
        if unwanted.any():
            self.reading.skip(self.grid.number(self.rows[unwanted]), why)
            self.rows = self.rows[~unwanted]
            self._scans.clear()

    def select(self) -> None:
        """Apply `where`, and check the rows that are left. Call it before reading values."""
        for theirs, wanted in self.layout.where.items():
            ours = self.candidates(theirs) if theirs in self.vocabulary else []
            column = ours[0] if len(ours) == 1 else self._by_header(theirs, "where")
            self.reading.check()
            labels, codes = self.labels(theirs, column)
            place = locate([str(wanted)], list(labels))[0]
            if place < 0:
                raise self.reading.refusal(
                    f"where asks for {theirs} = {quote(str(wanted))}, but no row has it. "
                    f"Expected one of {listing(labels)}."
                )
            self.drop(codes != place, f"{theirs} is not {quote(str(wanted))}")
        if not len(self):
            raise self.reading.refusal("there are no rows below the header; expected at least one.")
        check_widths(self.grid, self.rows, self.header_row, self.reading)
        self.reading.rows = len(self)

    def cells(self, column: int) -> Cells:
        return self.grid.cells(column, self.rows)

    def text(self, column: int, position: int) -> str:
        return str(self.grid.cells(column, self.rows[position : position + 1])[0].as_py())

    def row_number(self, position: int) -> int:
        return int(self.grid.number(self.rows[position : position + 1])[0])

    def fault_where(self, wrong: Flags, explain: Callable[[int], str]) -> None:
        """`explain` takes a position among the table's rows."""
        positions = np.flatnonzero(wrong)
        rows = self.grid.number(self.rows[positions])
        self.reading.fault_rows(rows, lambda at: explain(int(positions[at])))

    def labels(self, name: str, column: int) -> Coded:
        cells = self.cells(column)
        self.fault_where(
            is_blank(cells), lambda _: f"{name} is blank; expected one in every row. Fill it in."
        )
        return encode(cells)

    def scan(self, column: int) -> Numbers:
        if column not in self._scans:
            self._scans[column] = self.grid.numbers([column], self.rows)
        return self._scans[column]

    def decimal_mark(self, column: int) -> str | None:
        """As set, or as the column shows, or as the others agree, or as the format has it."""
        scan = self.scan(column)
        if self.layout.decimal or scan.mark or not scan.ambiguous.any():
            return self.layout.decimal or scan.mark
        names = [name for name in self.vocabulary if name not in ("id", "sector", "rating", "case")]
        others = {at for name in names for at in self.candidates(name)} | set(self._scans)
        marks = {self.scan(at).mark for at in others | self._used_numbers()} - {None}
        return marks.pop() if len(marks) == 1 else default_mark(self.grid, [scan])

    def unit(self, name: str, column: int) -> Unit | None:
        return self.layout.units.get(name) or self._header_unit(column)

    def numbers(
        self, name: str, column: int, unit: Unit | None = None, optional: bool | Flags = False
    ) -> Floats:
        """A cell without a number is a fault, unless `optional` flags it."""
        scan, mark = self.scan(column), self.decimal_mark(column)
        values = scan.values(mark, unit or "fraction")
        wrong = np.isnan(values) & np.logical_not(optional)
        self.fault_where(wrong, lambda at: f"{name} is {unreadable(self.text(column, at), mark)}")
        how = [unit] if unit else ["with % or bp"] if scan.marked.any() else []
        how += ["decimal comma"] if mark == "," else []
        if mark and scan.ambiguous.any():
            at = int(scan.ambiguous.argmax())
            how.append(f"{quote(self.text(column, at))} read as {values[at]:.10g}")
        if how and name in self.reading.columns:
            self.reading.columns[name] += f" ({', '.join(how)})"
        return values

    def captions(self) -> list[str]:
        """The cells above the header, and those of the last rows that hold no number."""
        last = range(max(self.rows[-1] + 1, len(self.grid) - 20), len(self.grid))
        notes = [row for row in last if not any(map(is_number, self.grid.row(row)))]
        rows = (*range(self.header_row), *notes)
        return [cell for row in rows for cell in self.grid.row(row) if cell]

    def note_unused(self) -> None:
        if free := self.free():
            self.reading.notes.append(f"not used: {listing((self.headers[at] for at in free), 30)}")

    def _used_numbers(self) -> set[int]:
        labels = {self.reading.columns.get(name) for name in ("id", "sector", "rating", "case")}
        return {at for at in self.used if quote(self.headers[at]) not in labels}

    def _header_unit(self, column: int) -> Unit | None:
        return parse_header(f"{self.headers[column]} {self._unit_row[column]}").unit

    def _take_unit_row(self) -> list[str]:
        """A second header row, of units alone: EUR, %, bp."""
        cells = self.grid.row(self.rows[0]) if len(self) > 1 else []
        worded = any(parse_header(cell).keys[1] or is_number(cell) for cell in cells)
        if cells and not worded:
            self.drop(np.arange(len(self)) == 0, "the units of the columns")
            return cells
        return [""] * len(self.headers)

    def _by_header(self, theirs: str, key: str) -> int:
        wanted = parse_header(theirs).keys
        tests: list[Callable[[str], bool]] = [
            lambda header: header == theirs,
            lambda header: fold(header) == fold(theirs),
            lambda header: bool(wanted[0]) and wanted[0] in parse_header(header).keys[:2],
        ]
        for test in tests:
            if found := [at for at, header in enumerate(self.headers) if test(header)]:
                if len(found) > 1:
                    self.reading.fault(
                        f"{key}: {len(found)} columns go by {quote(theirs)}. Rename one."
                    )
                return found[0]
        advice = suggestion(theirs, self.headers) or f"Its columns are {listing(self.headers)}."
        self.reading.fault(f"{key} names the column {quote(theirs)}, which it lacks. {advice}")
        return -1


def header_row(grid: Grid, vocabulary: Vocabulary, layout: Layout) -> int | None:
    mapped = {parse_header(theirs).keys[0] for theirs in layout.columns.values() if theirs}
    known = "|".join(f"{names.usual}|{names.loose}" for names in vocabulary.values())
    known = "|".join([known, *map(re.escape, mapped - {""})])
    return 0 if grid.named else find_header(grid, lambda text: goes_by(text, known))


def names_in(grid: Grid, vocabulary: Vocabulary, layout: Layout) -> set[str]:
    """Which of our columns a sheet seems to have."""
    header = header_row(grid, vocabulary, layout)
    headers = [] if header is None else grid.row(header)
    return {
        name
        for name, names in vocabulary.items()
        for text in headers
        if goes_by(text, f"{names.usual}|{names.loose}")
        or (text and fold(text) == fold(layout.columns.get(name) or ""))
    }
