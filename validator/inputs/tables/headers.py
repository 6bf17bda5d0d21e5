"""The names that columns usually go by."""

import re
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from validator.inputs.settings import Unit
from validator.inputs.text.cells import plain
from validator.inputs.text.numbers import CURRENCY_CODES

_NEVER = "(?!)"
_PERCENT = {"pct", "perc", "percent", "percentage", "prozent", "procent", "pourcent"}
_PERCENT |= {"pourcentage", "percento", "percentuale", "porcentaje", "パーセント"}
_BASIS_POINTS = {"bp", "bps"}
_SCALES = "k m mm mn mio mln bn 000 000s thousand thousands million millions 円 千円 百万円 億円"
_MONEY = {*CURRENCY_CODES.split(), *_SCALES.split()}
_UNITS = {"in", "decimal", "fraction", *_PERCENT, *_BASIS_POINTS, *_MONEY}
#: Words that do not change what a column is.
_QUALIFIERS = {"amount", "amt", "value", "total", "current", "internal", "final", "annual"}
_QUALIFIERS |= {"ttc", "pit", "downturn", "rate", "mean", "average", "avg"}
_ONE_YEAR = re.compile(r"(?<!\d)(?:(?:1|one)[ _-]?(?:year|yr|y)|12[ _-]?(?:months?|m))(?![a-z])")


class Header(NamedTuple):
    """`keys` are its letters and digits: whole, without units, and without qualifiers too."""

    keys: tuple[str, str, str]
    words: tuple[str, ...]
    unit: Unit | None


class Names(NamedTuple):
    """Patterns for the headers of one column.

    Two `usual` headers are rivals. A `loose` one serves only where there is no usual one. A
    header with a `near` word in it is never taken, but the user is asked about it.
    """

    usual: str
    loose: str = _NEVER
    near: str = _NEVER


Vocabulary: TypeAlias = dict[str, Names]

_PARTY = "(?:obligor|counterparty|cpty|cp|borrower|customer|cust|client|debtor|issuer|entity)"
_CODE = "(?:id|no|nr|num|number|code|ref|key)"
_PD = Names(
    "(?:pd|prob(?:ability)?(?:of)?default|defaultprob(?:ability)?|デフォルト(?:確率|率)|倒産確率)+"
    "|ausfallwahrscheinlichkeit",
    f"defaultrate|edf|{_PARTY}pd",
    "pd|default|prob|probability",
)
_RATING = Names(
    f"(?:credit|risk|{_PARTY})?(?:rating|grade)(?:class|grade|code)?|(?:内部)?格付け?",
    near="rating|grade",
)
_SD = "(?:sd|std|stdev|stddev|vol|volatility|sigma|standarddeviation)"

PORTFOLIO: Vocabulary = {
    "id": Names(
        f"id|{_PARTY}{_CODE}?|(?:債務者|取引先|顧客)(?:id|番号|コード)?",
        f"(?:{_PARTY}|company)?name|company|(?:loan|facility|account|contract|deal){_CODE}?"
        f"|{_CODE}|identifier|(?:債務者|取引先|顧客)名",
        f"{_PARTY}|company|name|id|cif|lei|(?:kunde|schuldner|kreditnehmer).*|d[eé]biteur|cliente",
    ),
    "ead": Names(
        "(?:ead|exposure(?:atdefault)?|エクスポージャー?)+",
        "(?:loan)?(?:amount|balance|outstanding|notional|principal|nominal)+"
        "|(?:credit|loan|gross|net)(?:exposure|ead)"
        "|与信額|(?:与信|貸出)?残高",
        "ead|exposure|amount|balance|notional|limit|drawn",
    ),
    "pd": _PD,
    "rating": _RATING,
    "lgd": Names(
        "(?:lgd|lossgivendefault|(?:デフォルト時)?損失率)+", "(?:loss)?severity", "lgd|recovery"
    ),
    "recovery": Names("recovery|回収率", "rr"),
    "lgd_sd": Names(f"(?:lgd|recovery){_SD}|{_SD}(?:of)?lgd", near="lgd"),
    "sector": Names(
        f"(?:industry|sector|businesssector)+(?:{_CODE}|name)?|(?:業種|セクター)(?:名|コード)?",
        f"(?:business|factor|branche|secteur|nace|naics|sic|gics){_CODE}?",
        "sector|industry|segment|業種",
    ),
    "rho": Names(
        "(?:rho|ρ|(?:asset)?corr(?:elation)?|資産相関)+",
        "r2|rsq|rsquared?",
        "rho|corr|correlation|rsq|r2|loading|sensitivity|beta",
    ),
    "loading": Names("(?:factor)?loading|factorsensitivity"),
}
RATINGS: Vocabulary = {"rating": _RATING, "pd": _PD}
REPORTED: Vocabulary = {
    "case": Names("case(?:name|id)?", "(?:portfolio|book)(?:name|id)?"),
    "measure": Names("(?:risk)?measure|metric|statistic"),
    "level": Names("(?:confidence)?level|confidence", "alpha|quantile|percentile"),
    "value": Names("value|valueof(?:ead|exposure)", "amount|figure|result|estimate"),
    "low": Names("(?:ci)?(?:low|lower)(?:bound)?"),
    "high": Names("(?:ci)?(?:high|upper)(?:bound)?"),
    "loss": Names(
        "(?:portfolio|scenario|simulated|credit)?loss(?:es)?(?:of(?:ead|exposure))?|損失額?"
    ),
    "probability": Names("prob(?:ability)?|pmf|(?:probability)?mass|確率", "p|pdf"),
    "cdf": Names("cdf|cum(?:ulative)?(?:prob(?:ability)?)?"),
    "exceedance": Names("(?:exceedance|tail|survival)(?:prob(?:ability)?)?"),
    "weight": Names(
        "weights?|count|freq(?:uency)?",
        near="weights?|w|wt|likelihood|lr|counts?|freq|frequency|n|scenarios|paths|trials",
    ),
}


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain(text)).casefold()
    spaced = re.sub(r"basis[ _]points?", "bp", spaced).replace("per cent", "percent")
    spaced = spaced.replace("‰", " permille ")  # no unit of ours, so the header must not match
    words = re.findall(r"[^\W_]+", spaced)
    bare = [
        word for word in re.findall(r"[^\W_]+", _ONE_YEAR.sub(" ", spaced)) if word not in _UNITS
    ]
    core = [word for word in bare if word not in _QUALIFIERS]
    unit: Unit | None = None
    if "%" in spaced or _PERCENT.intersection(words):
        unit = "percent"
    elif _BASIS_POINTS.intersection(words):
        unit = "bp"
    return Header(("".join(words), "".join(bare), "".join(core)), tuple(words), unit)


def in_money(header: str) -> bool:
    """Whether it names a currency or a scale, as "Recovery (EUR m)" does."""
    words = parse_header(_ONE_YEAR.sub(" ", header.casefold())).words
    return bool(_MONEY.intersection(words) or re.search("[$€£¥]", header))


def goes_by(header: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, key) for key in parse_header(header).keys)


def mentions(header: str, pattern: str) -> bool:
    return any(re.fullmatch(rf"(?:{pattern})\d*", word) for word in parse_header(header).words)


def factor_name(header: str) -> str | None:
    """The factor of a `loading_<factor>` header."""
    found = re.fullmatch(r"loading(?:[ _.:-]+|(?=\d))([^\W_].*)", plain(header), re.IGNORECASE)
    return found[1] if found and found[1].casefold() not in _PERCENT else None


def without_units(header: str) -> str:
    """A header without a closing "(EUR)" or "[% of EAD]"."""
    return re.sub(r"\s*[(\[][^\d()]*[)\]]$", "", plain(header))
