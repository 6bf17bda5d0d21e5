"""A small campaign with every kind of outcome and awkward names, for the report's tests."""

from html.parser import HTMLParser

import pandas

import validator

MARKUP = '<img src="x"> & $\\nosuch$ {{7*7}}'
JAPANESE = "輸送用機器"


def engine(case, levels, bias=1.0):
    """The exact figures, times `bias`."""
    exact = validator.evaluate(case, "convolution", levels)
    return {m: [bias * exact.figure(m, level).value for level in levels] for m in ("var", "es")}


def book(unit=1.0):
    sectors = [JAPANESE, MARKUP, "_other"]
    rows = [(f"<{n}>", unit * (1 + n % 5), 0.05, 1.0, 0.2, sectors[n % 3]) for n in range(30)]
    return pandas.DataFrame(rows, columns=["id", "ead", "pd", "lgd", "rho", "sector"])


def run(store, client, **keys):
    """By default, a book against its exact figures with known errors."""
    campaign = {
        "levels": [0.99],
        "benchmark": {"method": "convolution"},
        "candidate": [{"method": engine, "label": "mine", "bias": [0.8, 1.005]}],
        "case": [{"name": "book", "portfolio": book(), "correlation": 1}],
    }
    return validator.run(campaign | keys, store, client=client, progress=False)


def run_everything(store, client):
    return run(
        store,
        client,
        benchmark={"method": "monte-carlo", "scenarios": 200_000, "contributions": True},
        candidate=[
            {"method": engine, "label": f"_{MARKUP}", "bias": [0.8, 1.0]},
            {"method": "asrf"},
        ],
        case=[
            {"name": MARKUP, "portfolio": book(1e7), "correlation": 1},
            {
                "name": JAPANESE,
                "portfolio": book().drop(columns=["pd", "rho"]),
                "correlation": 1,
                "pd": [0.02, 0.05],
                "rho": [0.1, 0.3],
                "benchmark": {"method": "convolution"},
            },
        ],
    )


class Page(HTMLParser):
    """A page's text, its tags and the text of each table row."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.rows, self._texts, self._in_cell = [], [], [], False
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True
        if tag == "small":
            self.handle_data(" | ")

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self._texts.append(data)
        if self._in_cell:
            self.rows[-1][-1] += data

    def count(self, tag):
        return sum(name == tag for name, _ in self.tags)
