"""An outside engine's loss distribution or scenario losses."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from validator.arrays import Arrays, Floats, Integers
from validator.inputs.engines.quantiles import doubt_spacing
from validator.inputs.engines.scenarios import doubt_columns, doubt_rows, id_column
from validator.inputs.engines.summaries import find_summaries
from validator.inputs.settings import Unit
from validator.inputs.tables.quantities import amounts, check_one_currency, fractions
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import is_blank
from validator.model.portfolio import Portfolio
from validator.wording import listing, quote

#: Probability that may be lost to rounding: unremarked, and at all.
_ROUNDING, _MOST_LOST = 1e-6, 1e-4
#: What sums of doubles may be off by.
_NOISE = 1e-12
_KINDS = ("probability", "cdf", "exceedance", "weight")


class Money(NamedTuple):
    """Reads losses in currency. `unit` is the user's; `exposure` is that of each row's case."""

    table: Table
    unit: Unit | Literal["currency"] | None
    exposure: Floats

    def read(self, name: str, column: int, stated: Unit | None, optional: bool = False) -> Floats:
        """`stated` is the header's unit. `optional` cells may be blank."""
        table, marked = self.table, self.table.scan(column).marked
        clash = stated not in (None, self.unit) and self.unit not in (None, "fraction")
        if clash or (self.unit == "currency" and marked.any()):
            table.reading.fault(
                f'unit is "{self.unit}", but {quote(table.headers[column])} has a unit of its own. '
                "Drop unit."
            )
        check_one_currency(table, name, column)
        share = stated or (None if self.unit == "currency" else self.unit)
        values = table.numbers(name, column, share, is_blank(table.cells(column)) & optional)
        return np.where(marked | (share is not None), values * self.exposure, values)


def rows_by_case(owner: Integers) -> Iterator[tuple[int, Integers]]:
    order = np.argsort(owner, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
        yield int(owner[rows[0]]), rows


def read_losses(
    table: Table, money: Money, owner: Integers, books: Sequence[Portfolio]
) -> dict[int, Arrays]:
    """By case. `owner` is each row's place among the `books`."""
    column = _loss_column(table)
    loss = money.read("loss", column, table.unit("loss", column))
    if np.nansum(loss) < 0:
        table.reading.fault("its losses are mostly negative; expected a loss to be above zero.")
    kinds = [kind for kind in _KINDS if table.layout.columns.get(kind)]
    kinds = kinds or [kind for kind in _KINDS if table.candidates(kind)]
    if not kinds:
        return _sample(table, column, loss, owner, books)
    kind, at = table.find(kinds[0]) or ("", 0)
    given = (amounts if kind == "weight" else fractions)(table, kind, at)
    table.reading.check()
    table.reading.notes.append("read as a loss distribution")
    found = {}
    for case, rows in rows_by_case(owner):
        rows = rows[np.argsort(loss[rows], kind="stable")]
        mass = _mass(table, kind, loss, given, rows)
        if kind in ("cdf", "exceedance") and not table.reading.faults:
            doubt_spacing(loss[rows], mass, books[case].expected_loss, table.reading)
        found[case] = {"loss": loss[rows], "probability": mass}
    return found


def _loss_column(table: Table) -> int:
    if found := table.find("loss") or table.find("value"):
        return found[1]
    if len(table.headers) == 1:
        table.use("loss", 0)
        return 0
    raise table.reading.refusal(
        f"its columns are {listing(table.headers)}; expected measure, level and value for figures, "
        "loss and probability for a distribution, or loss alone for scenarios. "
        'Name its own with columns = {loss = "Their header"}.'
    )


def _sample(
    table: Table, column: int, loss: Floats, owner: Integers, books: Sequence[Portfolio]
) -> dict[int, Arrays]:
    """Anything else that is read as equally likely scenarios gives wrong figures."""
    reading, ids = table.reading, id_column(table, loss)
    reading.notes.append("read as equally likely scenarios")
    summary = np.zeros(len(table), dtype=bool)
    for _, rows in () if reading.faults else rows_by_case(owner):
        summary[rows] = find_summaries(table, ids, column, rows)
    table.drop(summary, "a summary of the scenarios")
    reading.rows -= int(summary.sum())
    loss, cases = loss[~summary], dict(rows_by_case(owner[~summary]))
    if "probability" not in table.layout.columns:
        doubt_columns(table)
        for case, rows in () if reading.faults else cases.items():
            doubt_rows(table, ids, loss[rows], rows, books[case])
    return {case: {"loss": loss[rows]} for case, rows in cases.items()}


def _mass(table: Table, kind: str, loss: Floats, given: Floats, rows: Integers) -> Floats:
    """The probability of each loss, by rising loss."""
    mass, reading, last = given[rows], table.reading, table.row_number(rows[-1])
    if kind in ("cdf", "exceedance"):
        mass = np.diff(mass, prepend=0.0) if kind == "cdf" else -np.diff(mass, prepend=1.0)
        mass = np.where((mass < 0) & (mass > -_NOISE), 0.0, mass)
        wrong = np.isin(np.arange(len(table)), rows[mass < 0])
        way = "fall" if kind == "cdf" else "rise"
        table.fault_where(
            wrong, lambda at: f"{kind} is {given[at]:g}; it cannot {way} as the loss grows."
        )
        if loss[rows[0]] > 0 and mass[0] >= 0.5:
            reading.warn(
                f"{mass[0]:.1%} of outcomes are put at the first loss. If the table gives only the "
                "tail, its EL, SD and EC mean nothing.",
                table.row_number(rows[0]),
            )
    total = mass.sum()
    lost = float(total == 0) if kind == "weight" else abs(total - 1)
    said = f"the probabilities up to here add up to {total:.8g}"
    if lost > _MOST_LOST:
        raise reading.refusal(
            f"{said}; expected 1. Give the whole distribution, with all its digits.", last
        )
    if lost > _ROUNDING:
        reading.warn(f"{said}, and are scaled to 1. A tail that is cut off lowers ES.", last)
    return np.asarray(mass / total)
