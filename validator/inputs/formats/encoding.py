"""Bytes as UTF-8, whatever they were saved in."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

import charset_normalizer

from validator.inputs.formats.grid import Unreadable
from validator.wording import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NAMES = {"cp932": "Shift-JIS", "cp1252": "Windows-1252"}
_JAPANESE = "\u3000-\u30ff\u4e00-\u9fff\uff01-\uff9f\uffe5"


class Decoded(NamedTuple):
    utf8: bytes
    encoding: str
    guessed: bool = False


def decode(data: bytes, encoding: str | None) -> Decoded:
    """The user's `encoding` settles what a byte-order mark does not."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name, guessed = (marked or encoding), False
    if name is None:
        name, guessed = _detect(data)
    try:
        ready = name == "utf-8" and data.isascii()
        errors = "replace" if guessed else "strict"
        utf8 = data if ready else data.decode(name, errors).replace("\ufeff", "").encode()
    except LookupError:
        raise Unreadable(
            f'encoding is {quote(name)}; expected a name such as "utf-8", "cp1252" or "shift-jis".'
        ) from None
    except UnicodeError as error:
        raise Unreadable(
            f"it is not {name} text ({error}). Save it as UTF-8, or set encoding to what it is."
        ) from None
    if b"\0" in utf8:
        line = utf8.count(b"\n", 0, utf8.index(b"\0")) + 1
        raise Unreadable(
            f"line {line} holds a zero byte, so it is damaged, or is neither text, a workbook nor "
            "Parquet. Export it again, as CSV."
        )
    return Decoded(utf8, _NAMES.get(name, name.upper()), guessed)


def _detect(data: bytes) -> tuple[str, bool]:
    """Statistical detection is unsure of a table's few words, so it comes last."""
    head = data[:4096]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", False
    if data.isascii() or _decoded(data, "utf-8") is not None:
        return "utf-8", False
    mended = data.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", mended)) > 4 * mended.count("\ufffd"):
        return "utf-8", True  # a stray byte or two
    japanese, western = _decoded(data, "cp932"), _decoded(data, "cp1252")
    if japanese is not None and _reads_as_japanese(japanese):
        # Chinese and Korean code pages decode as half-width kana.
        return "cp932", bool(re.search("[\uff61-\uff9f]", japanese))
    if western is not None and not re.search(r"[^\x00-\x7f]{4}", western):
        return "cp1252", False
    words = b"\n".join(re.findall(rb"[^\n,;\t]*[\x80-\xff][^\n,;\t]*", data[: 2**20])[:2000])
    best = charset_normalizer.from_bytes(words).best()
    return (best.encoding if best else "cp1252"), True


def _decoded(data: bytes, encoding: str) -> str | None:
    with suppress(UnicodeError):
        return data.decode(encoding)
    return None


def _reads_as_japanese(text: str) -> bool:
    """Western accents read as Shift-JIS give lone characters inside Latin words."""
    foreign = "".join(re.findall(r"[^\x00-\x7f]+", text))
    apart = re.findall(f"[{_JAPANESE}]{{2,}}|(?<![A-Za-z])[\u3040-\u9fff\uffe5](?![A-Za-z])", text)
    return 2 * sum(map(len, apart)) > len(foreign)
