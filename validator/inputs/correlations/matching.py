"""The correlation between a book's sectors or factors, in the book's own order."""

import re
from typing import Any

import numpy as np

from validator.arrays import Floats, Integers
from validator.inputs.books.book import Book
from validator.inputs.correlations.history import Series, estimate, load_history
from validator.inputs.correlations.matrix import Matrix, load_matrix
from validator.inputs.correlations.repair import nearest_correlation
from validator.inputs.formats.files import Files
from validator.inputs.reading import SHOWN, Reading
from validator.inputs.settings import History, MatrixFile
from validator.inputs.text.cells import fold, locate, whole_number
from validator.model.correlation import ROUNDING
from validator.model.portfolio import natural
from validator.wording import listing, quote, suggestion


def load_source(given: Any, files: Files) -> Matrix | Series:
    """The file behind a case's `correlation`, checked as far as it can be without the book."""
    if isinstance(given, History):
        return load_history(given, files)
    return load_matrix(
        given if isinstance(given, MatrixFile) else MatrixFile.model_construct(file=given), files
    )


def for_book(source: Matrix | Series, book: Book, order: str | None, repair: bool) -> Floats:
    reading, portfolio = source.reading, book.portfolio
    wanted = list(portfolio.factors or portfolio.sectors)
    places = check_labels(source, wanted, book.places)
    if isinstance(source, Series):
        assert places is not None
        known = list(source.columns)
        return valid(estimate(source, [known[place] for place in places]), repair, reading)
    size = len(source.values)
    if places is None:
        places = _by_position(wanted, source.values, book, order, reading)
    if len(places) < size:
        reading.notes.append(f"{size - len(places):,} of its sectors are not in the book")
    matrix = valid(source.values[np.ix_(places, places)], repair, reading)
    if len(places) < size and np.linalg.eigvalsh(source.values)[0] < -ROUNDING:
        reading.warn("as a whole it is not positive semi-definite; only the book's part is used.")
    return matrix


def valid(matrix: Floats, repair: bool, reading: Reading) -> Floats:
    """The matrix if it is positive semi-definite; if not, the nearest that is, or a refusal."""
    smallest = np.linalg.eigvalsh(matrix)[0]
    if smallest >= -ROUNDING:
        reading.notes.append(f"smallest eigenvalue {max(smallest, 0):.2g}")
        return matrix
    fault = f"it is not positive semi-definite (its smallest eigenvalue is {smallest:.3g})"
    if not repair:
        raise reading.refusal(
            f"{fault}, so no factors can have these correlations. Correct it, or set "
            "repair_correlation = true to take the nearest valid matrix."
        )
    repaired = nearest_correlation(matrix)
    moved = (
        f"no entry moved by more than {np.abs(repaired - matrix).max():.3g} "
        f"(Frobenius distance {np.linalg.norm(repaired - matrix):.3g})"
    )
    reading.notes.append(f"repaired: {moved}")
    reading.warn(f"{fault}, and is repaired: {moved}.")
    return repaired


def check_labels(
    source: Matrix | Series, wanted: list[str], places: dict[str, str]
) -> Integers | None:
    """Where the source has each sector or factor; None if it goes by position, not by label."""
    known = list(source.columns) if isinstance(source, Series) else source.labels
    if not known:
        return None
    found = locate(wanted, known)
    found = np.where(found < 0, locate(_unprefixed(wanted), _unprefixed(known)), found)
    lacking, reading = np.flatnonzero(found < 0), source.reading
    if len(lacking) and known == [str(k) for k in range(len(known))] and isinstance(source, Matrix):
        return None  # pandas numbers a matrix that has no labels
    spare = [label for place, label in enumerate(known) if place not in found]
    for label in (wanted[at] for at in lacking[:SHOWN]):
        advice = suggestion(label, spare or known) or suggestion(label, known)
        reading.faults.append(
            f"{places.get(label, 'the portfolio')}: the sector or factor {quote(label)} is not in "
            f"{reading.place()}. {advice or f'Add it there, or use one of {listing(known)}.'}"
        )
    if len(lacking) > SHOWN or len(lacking) == len(wanted) > 1:
        reading.fault(
            f"it lacks {len(lacking):,} of the book's {len(wanted):,} sectors. If another column "
            'of the book holds them, set columns = {sector = "Their header"}.'
        )
    reading.check()
    return found


def _unprefixed(labels: list[str]) -> list[str]:
    """A column headed sector_Banks or loading_Banks answers to the label Banks."""
    return [re.sub(r"(?i)^(?:sector|industry|loading)[ _.:-]+", "", label) for label in labels]


def _by_position(
    wanted: list[str], matrix: Floats, book: Book, order: str | None, reading: Reading
) -> Integers:
    """The rows of an unlabelled matrix, by sectors' numbers or by an order that is not in doubt."""
    numbers = [whole_number(label) for label in wanted]
    numbered = np.array([-1 if number is None else number for number in numbers])
    if order is None and numbered.min() >= 0 and len(set(numbers)) == len(numbers):
        first = min(int(numbered.min()), 1)
        if numbered.max() - first < len(matrix):
            how = f"its first row is sector {first}, and so on"
            reading.notes.append(how)
            if first == 1 and numbered.max() < len(matrix):
                reading.warn(f"it has no labels; {how}. If sectors count from 0, label it.")
            return np.asarray(numbered - first)
    if order is None and book.in_columns and len(book.listed) == len(matrix):
        reading.notes.append(f"its rows are taken to be {listing(book.listed, 6)}")
        return locate(wanted, book.listed)
    if len(wanted) != len(matrix):
        raise reading.refusal(
            f"it has {len(matrix)} rows and no labels, and the book has {len(wanted)} sectors or "
            f"factors: {listing(wanted)}. Label its rows or columns with their names."
        )
    return _by_order(wanted, matrix, book, order, reading)


def _by_order(
    wanted: list[str], matrix: Floats, book: Book, order: str | None, reading: Reading
) -> Integers:
    """Sorted, as S1 to S9 plainly are; other names only if their order in the file agrees."""
    listed = [label for label in book.listed if label in wanted]
    orders = {
        "sorted": sorted(wanted, key=lambda label: natural(fold(label))),
        "appearance": listed,
    }
    rows = {name: locate(wanted, labels) for name, labels in orders.items()}
    by_number = len({re.sub(r"\d+", "", label) for label in wanted}) == 1
    one, other = (matrix[np.ix_(places, places)] for places in rows.values())
    alike = np.array_equal(one, other)
    if order is None and not (by_number or alike):
        raise reading.refusal(
            "it has no labels, and the order of the book's sectors is ambiguous. Label it, or "
            'write correlation = {file = ..., order = "sorted"} '
            f"for {listing(orders['sorted'], 4)}, "
            f'or order = "appearance" for {listing(listed, 4)}.'
        )
    chosen = order or "sorted"
    how = f"its rows are taken to be {listing(orders[chosen], 6)}"
    reading.notes.append(how)
    if order is None and not by_number and len(np.unique(matrix)) > 2:
        reading.warn(f"it has no labels; {how}.")
    return rows[chosen]
