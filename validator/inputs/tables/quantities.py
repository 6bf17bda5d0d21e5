"""Columns of amounts and of fractions, with the checks that catch a wrong unit."""

import numpy as np

from validator.arrays import Floats
from validator.inputs.tables.headers import in_money, mentions, parse_header
from validator.inputs.tables.table import Table
from validator.wording import listing, quote


def amounts(table: Table, name: str, column: int) -> Floats:
    """Sums of money: none negative, and all in one currency."""
    values, scan = table.numbers(name, column), table.scan(column)
    table.fault_where(
        values < 0,
        lambda at: (
            f"{name} is {table.text(column, at)}; expected 0 or more. "
            "Net it against the obligor's other loans, or delete the row."
        ),
    )
    table.fault_where(
        scan.marked,
        lambda at: f"{name} is {quote(table.text(column, at))}; expected an amount, not a share.",
    )
    check_one_currency(table, name, column)
    return values


def check_one_currency(table: Table, name: str, column: int) -> None:
    firsts = sorted(table.scan(column).currencies.values())
    if len(firsts) > 1:
        table.reading.fault(
            f"{name} mixes currencies: {listing(table.text(column, at) for at in firsts)}. "
            "Convert the amounts to one.",
            table.row_number(firsts[1]),
        )


def fractions(table: Table, name: str, column: int, least: float = 0.0) -> Floats:
    """Values from `least` to 1. A bare number is never taken for a percentage unasked."""
    unit = table.unit(name, column)
    values, scan = table.numbers(name, column, unit), table.scan(column)
    if (wrong := (values < least) | (values > 1)).any():
        wrong = (values < least - 1e-12) | (values > 1 + 1e-12)  # more than a sum's rounding
        values = np.where(wrong, values, np.clip(values, least, 1))

    def explain(at: int) -> str:
        text = table.text(column, at)
        rule = f"{name} is {text}{f' ({unit})' if unit else ''}; expected {least:g} to 1."
        if values[at] < 0:
            signed = " For signed loadings, call the column loading_market."
            return f"{rule} Correct it.{signed * (name == 'loading')}"
        if unit or scan.marked[at] or values[at] > 100:
            return f"{rule} Correct the value or its unit."
        return (
            f'{rule} Write {text}% as {values[at] / 100:.6g} or "{text}%", or set '
            f'units = {{{name} = "percent"}} if the whole column is in percent.'
        )

    table.fault_where(wrong, explain)
    if scan.currencies:
        at = min(scan.currencies.values())
        text = quote(table.text(column, at))
        table.reading.fault(
            f"{name} is {text}; expected a fraction, not money.", table.row_number(at)
        )
    if not wrong.any() and not np.isnan(values).any():
        _doubt_unit(table, name, column, values)
    return np.where(wrong, np.nan, values) if wrong.any() else values


def _doubt_unit(table: Table, name: str, column: int, values: Floats) -> None:
    reading, marked, unit = table.reading, table.scan(column).marked, table.unit(name, column)
    header = quote(table.headers[column])
    settle = f'Set units = {{{name} = "percent"}} or "fraction" to settle it.'
    if name in table.layout.units or marked.all():
        return
    largest = (values[~marked] if marked.any() else values).max()
    if mentions(table.headers[column], "(?:per|pro)?mille"):
        reading.fault(f"{header} is in per mille; expected a fraction, percent or bp. Convert it.")
    elif unit is None and name in ("lgd", "recovery") and in_money(table.headers[column]):
        reading.fault(
            f"{header} is headed as money; expected a share of ead. Divide it by ead, or set "
            f'units = {{{name} = "fraction"}} if it is a share.'
        )
    elif unit == "percent" and 0 < largest <= 0.01 and table.grid.opaque:
        reading.fault(f"{header} holds nothing above 1, so 0.025 may be shown as 2.5%. {settle}")
    elif unit == "percent" and 0 < largest <= 0.01 and name != "pd":
        reading.warn(
            f"{header} is read as percent, which puts every {name} at 1% or less. {settle}"
        )
    elif unit is None and marked.any() and values[marked].max() < largest < 1:
        reading.warn(
            f"{header} has some cells without a unit, which are read as fractions. {settle}"
        )
    elif unit is None and name == "pd" and any(parse_header(t).unit for t in table.captions()):
        reading.warn(
            f"a title or note speaks of percent or bp, but {header} is read as fractions. {settle}"
        )
    elif (
        unit is None
        and name == "pd"
        and largest > (high := _high_pd(table))
        and high < np.median(values) < 1
    ):
        reading.warn(f"the median pd is {np.median(values):.0%}: is {header} in percent? {settle}")


def _high_pd(table: Table) -> float:
    """The median above which bare PDs are in doubt; lower where bare LGDs are in percent."""
    names = {"lgd", "recovery"} & set(table.vocabulary)
    units = [table.unit(name, at) for name in names for at in table.candidates(name)]
    return 0.05 if "percent" in units else 0.2 if len(table) >= 10 else 1.0
