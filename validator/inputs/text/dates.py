"""Dates as histories write them. Day and month are never told apart by guessing."""

import re

import numpy as np
import pandas
from numpy.typing import NDArray

from validator.inputs.reading import Reading
from validator.inputs.text.cells import plain
from validator.wording import quote

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_TIME = re.compile(r"[T ]\d\d?:\d\d.*")
#: Forms after `_normal`, each with the formats that it may stand for.
_FORMS = {
    r"\d{4}": ("%Y",),
    r"\d{5}": ("serial",),
    r"\d{6}": ("%Y%m",),
    r"\d{8}": ("%Y%m%d",),
    r"\d{4}-\d\d?": ("%Y-%m",),
    r"\d{4}-\d\d?-\d\d?": ("%Y-%m-%d",),
    r"[01]?\d-(?:19|20)\d\d": ("%m-%Y",),
    r"\d\d?-\d\d?-\d{4}": ("%d-%m-%Y", "%m-%d-%Y"),
    r"\d\d?-\d\d?-\d\d": ("%d-%m-%y", "%m-%d-%y"),
    r"[a-z]{3}-\d{4}": ("%b-%Y",),
    r"[a-z]{3}-\d\d": ("%b-%y",),
    r"\d\d?-[a-z]{3}-\d{4}": ("%d-%b-%Y",),
    r"\d\d?-[a-z]{3}-\d\d": ("%d-%b-%y",),
    r"[a-z]{3}-\d\d?-\d{4}": ("%b-%d-%Y",),
}
_EXCEL_EPOCH = np.datetime64("1899-12-30")

Days = NDArray[np.datetime64]


def is_date(text: str) -> bool:
    return bool(_formats(_normal(text)))


def parse_dates(texts: list[str], date_format: str | None, reading: Reading) -> Days:
    """NaT where a text does not have the format that most have."""
    if date_format:
        try:
            return _parse(texts, date_format)
        except (ValueError, re.error) as error:
            raise reading.refusal(
                f'date_format is wrong ({error}); expected one like "%d/%m/%Y".'
            ) from None
    normal = [_normal(text) for text in texts]
    formats = dict.fromkeys(
        form for text in normal[:: len(normal) // 20 + 1] for form in _formats(text)
    )
    readings = sorted(
        (_parse(normal, form) for form in formats), key=lambda days: np.isnat(days).sum()
    )
    best, *others = readings or [_parse(normal, "%Y-%m-%d")]
    if others and not np.isnat(others[0]).any() and (best != others[0]).any():
        raise reading.refusal(
            f"the date {quote(texts[int(np.argmax(best != others[0]))])} is ambiguous: day or "
            'month may come first. Set date_format, as in "%d/%m/%Y" or "%m/%d/%Y".'
        )
    return best


def period(text: str) -> tuple[np.datetime64, np.datetime64] | None:
    """The first and last day of a year, a month or a day that is written year first."""
    found = re.fullmatch(r"(\d{4})(?:-?(\d\d)(?:-?(\d\d))?)?", _normal(text))
    try:
        start = np.datetime64("-".join(filter(None, found.groups()))) if found else None
    except ValueError:
        return None
    if start is None:
        return None
    following = start + np.array(1, f"m8[{np.datetime_data(start.dtype)[0]}]")
    return start.astype("M8[D]"), following.astype("M8[D]") - np.timedelta64(1, "D")


def _normal(text: str) -> str:
    text = re.sub(_MONTH, lambda name: name[0][:3], _TIME.sub("", plain(text)).casefold())
    return re.sub(r"[-/.,\s年月日]+|(?<=\d)m(?=\d)", "-", text).strip("-")


def _formats(normal: str) -> tuple[str, ...]:
    return next((formats for form, formats in _FORMS.items() if re.fullmatch(form, normal)), ())


def _parse(texts: list[str], date_format: str) -> Days:
    if date_format == "serial":
        days = [int(text) if re.fullmatch(r"\d{5}", text) else "NaT" for text in texts]
        return np.asarray(_EXCEL_EPOCH + np.array(days, "m8[D]"))
    dates = pandas.to_datetime(texts, format=date_format, errors="coerce", utc=True)
    return np.asarray(dates.tz_localize(None).to_numpy().astype("M8[D]"))
