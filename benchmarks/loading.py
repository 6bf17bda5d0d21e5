"""Time the reading of a million-row book against `pandas.read_csv` on the same file.

    python benchmarks/loading.py [--rows N]

Each time is the least CPU time of five turns of `validator.read_portfolio`, with all its checks.
The exit status is 1 if the first book takes more than three times as long as pandas does.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import validator

MOST = 3.0
TURNS = 5


def forms(rows):
    """Synthetic books, each with the options that write it and that pandas needs to read it."""
    rng = np.random.default_rng(1)
    book = pandas.DataFrame(
        {
            "id": [f"C{number:07}" for number in range(rows)],
            "ead": rng.lognormal(12, 1, rows).round(2),
            "pd": rng.uniform(0.0005, 0.05, rows).round(6),
            "lgd": rng.uniform(0.1, 0.9, rows).round(4),
            "rho": rng.uniform(0.1, 0.3, rows).round(4),
            "sector": rng.choice([f"Sector {number}" for number in range(33)], rows),
        }
    )
    shared = book["id"].to_numpy()[rng.integers(0, rows // 3, rows)]
    yield "ids and sectors as text", book, {}
    yield "ids and sectors as numbers", book.assign(id=book.index, sector=book.index % 33), {}
    yield "ids as text, shuffled", book.sample(frac=1, random_state=1), {}
    yield "no ids or sectors", book.drop(columns=["id", "sector"]), {}
    yield "three loans an id, shuffled", book.assign(id=shared, pd=0.01, rho=0.2, sector="All"), {}
    yield "semicolons, decimal commas", book, {"sep": ";", "decimal": ","}


def seconds(read):
    start = time.process_time()
    read()
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    ratios = []
    print(f"{'form':28}{'validator':>10}{'pandas':>10}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.csv")
        for name, book, options in forms(parser.parse_args().rows):
            book.to_csv(path, index=False, **options)
            readers = (
                partial(validator.read_portfolio, path),
                partial(pandas.read_csv, path, **options),
            )
            ours, theirs = np.min([list(map(seconds, readers)) for _ in range(TURNS)], axis=0)
            ratios.append(ours / theirs)
            print(f"{name:28}{ours:9.2f}s{theirs:9.2f}s{ours / theirs:7.2f}", flush=True)
    return int(ratios[0] > MOST)


if __name__ == "__main__":
    sys.exit(main())
