"""The account of how a file was understood, and of what is wrong with it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from validator.arrays import Integers
from validator.errors import InputError
from validator.risk.figures import amount_text
from validator.wording import printable, quote

#: Rows named for one kind of fault, or of skipping; the rest are counted.
SHOWN = 25


@dataclass
class Reading:
    """What was made of one file. Faults gather here, so that all are told at once."""

    role: str
    file: str
    sheet: str | None = None
    sha256: str = ""
    format: str = ""
    rows: int = 0
    columns: dict[str, str] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    #: An encoding that was only inferred; the first fault that shows such text says so.
    unsure_encoding: str | None = None

    def place(self, row: int | None = None) -> str:
        sheet = "" if self.sheet is None else f", sheet {quote(self.sheet)}"
        return printable(self.file) + sheet + ("" if row is None else f", row {row}")

    def fault(self, text: str, row: int | None = None) -> None:
        if self.unsure_encoding and not text.isascii():
            text += (
                f" The file was read as {self.unsure_encoding}; if its text looks wrong here, "
                'set encoding, as in encoding = "cp1250".'
            )
            self.unsure_encoding = None
        self.faults.append(f"{self.place(row)}: {text}")

    def fault_rows(self, rows: Integers, explain: Callable[[int], str]) -> None:
        """One kind of fault in several rows; `explain` takes a position in `rows`."""
        for position, row in enumerate(rows[:SHOWN]):
            self.fault(explain(position), int(row))
        if len(rows) > SHOWN:
            self.fault(f"{len(rows) - SHOWN:,} more rows have that fault, up to row {rows[-1]}.")

    def refusal(self, text: str, row: int | None = None) -> InputError:
        """The error for a fault that leaves nothing more to read."""
        self.fault(text, row)
        return InputError(*self.faults)

    def check(self) -> None:
        if self.faults:
            raise InputError(*self.faults)

    def warn(self, text: str, row: int | None = None) -> None:
        self.warnings.append(f"{self.place(row)}: {text}")

    def skip(self, rows: Sequence[int] | Integers, why: str) -> None:
        if len(rows) == 1:
            self.skipped.append(f"row {rows[0]}: {why}")
        elif len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            self.skipped.append(f"rows {rows[0]} to {rows[-1]}: {why}")
        elif len(rows):
            more = f" and {len(rows) - 10:,} more" if len(rows) > 10 else ""
            self.skipped.append(f"rows {', '.join(map(str, rows[:10]))}{more}: {why}")


def record(readings: Iterable[Reading], **more: Any) -> dict[str, Any]:
    """Readings as the JSON that a store keeps."""
    kept = ("role", "file", "sheet", "sha256", "format", "rows", "columns", "skipped", "notes")
    readings = list(readings)
    return {
        "files": [{name: getattr(reading, name) for name in kept} for reading in readings],
        **more,
        "warnings": [warning for reading in readings for warning in reading.warnings],
    }


def describe(reading: dict[str, Any]) -> list[str]:
    """A record of readings as lines of plain text, without its warnings."""
    lines = []
    for file in reading["files"]:
        sheet = f", sheet {quote(file['sheet'])}" if file["sheet"] else ""
        rows = f"; {file['rows']:,} rows read" if file["rows"] else ""
        lines.append(f"{file['role']}: {file['file']}{sheet} ({file['format']}{rows})")
        lines += [f"  {name:<8} {source}" for name, source in file["columns"].items()]
        lines += [f"  skipped {why}" for why in file["skipped"]]
        lines += [f"  {note}" for note in file["notes"]]
    if book := reading.get("book"):
        lines += [
            f"book: loans {book['loans']:,}, obligors {book['obligors']:,}, "
            f"sectors {book['sectors']:,}, independent factors {book['factors']:,}",
            f"  EAD {amount_text(book['ead'])}, EL {amount_text(book['el'])} "
            f"({book['el'] / (book['ead'] or 1):.3%} of EAD)",
            f"  HHI {book['hhi']:.4g}, or {1 / book['hhi']:,.1f} effective names; "
            f"the largest obligor holds {book['largest']:.2%} of EAD",
            "  " + ", ".join(f"{name} {span(*book[name])}" for name in ("pd", "lgd", "rho")),
        ]
    return [printable(line) for line in lines]


@contextmanager
def gathered(faults: list[str]) -> Iterator[None]:
    """Add a step's faults to those found so far, and go on to the next step."""
    try:
        yield
    except InputError as error:
        faults += error.faults


def span(least: float, most: float) -> str:
    return f"{least:.4g}" if least == most else f"{least:.4g} to {most:.4g}"
