"""An outside engine's loss distribution or scenario losses."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from validator.arrays import Arrays, Floats, Integers
from validator.inputs.settings import Unit
from validator.inputs.tables.quantities import amounts, check_one_currency, fractions
from validator.inputs.tables.table import Table
from validator.inputs.text.cells import is_blank
from validator.wording import listing, quote

#: Probability that may be lost to rounding: unremarked, and at all.
_ROUNDING, _MOST_LOST = 1e-6, 1e-4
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


def read_losses(table: Table, money: Money, owner: Integers) -> dict[int, Arrays]:
    column = _loss_column(table)
    loss = money.read("loss", column, table.unit("loss", column))
    if np.nansum(loss) < 0:
        table.reading.fault("its losses are mostly negative; expected a loss to be above zero.")
    kinds = [kind for kind in _KINDS if table.layout.columns.get(kind)]
    kinds = kinds or [kind for kind in _KINDS if table.candidates(kind)]
    if not kinds:
        _doubt_sample(table)
        return {case: {"loss": loss[rows]} for case, rows in rows_by_case(owner)}
    kind, at = table.find(kinds[0]) or ("", 0)
    given = (amounts if kind == "weight" else fractions)(table, kind, at)
    table.reading.check()
    table.reading.notes.append("read as a loss distribution")
    found = {}
    for case, rows in rows_by_case(owner):
        rows = rows[np.argsort(loss[rows], kind="stable")]
        found[case] = {"loss": loss[rows], "probability": _mass(table, kind, loss, given, rows)}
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


def _doubt_sample(table: Table) -> None:
    """A distribution that is read as equally likely scenarios gives wrong figures."""
    table.reading.notes.append("read as equally likely scenarios")
    if "probability" in table.layout.columns:
        return
    for column in table.free():
        values = table.scan(column).values(table.decimal_mark(column))
        shares = (values <= 1).all() and ((values > 0) & (values < 1)).any()
        # Neither one value throughout, nor the scenarios' own numbers.
        uneven = not np.isin(np.diff(values), (0, 1)).all() and (np.diff(values) == 1).mean() < 0.5
        weights = uneven and table.headers[column] in table.near("weight")
        if (values >= 0).all() and (shares or weights):
            table.reading.fault(
                f"{quote(table.headers[column])} may hold the losses' probabilities. Name it in "
                f"columns as {', '.join(_KINDS)}; or set columns = {{probability = false}} for "
                "equally likely scenarios."
            )
    if table.candidates("level"):
        table.reading.fault(
            "it has levels but no measure column. Add one, or head the figures var or es."
        )


def _mass(table: Table, kind: str, loss: Floats, given: Floats, rows: Integers) -> Floats:
    """The probability of each loss, by rising loss."""
    mass, reading, last = given[rows], table.reading, table.row_number(rows[-1])
    if kind in ("cdf", "exceedance"):
        mass = np.diff(mass, prepend=0.0) if kind == "cdf" else -np.diff(mass, prepend=1.0)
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
