"""Hold methods against every case of tests/support/exact.csv that they treat.

    python benchmarks/accuracy.py convolution binomial
    python benchmarks/accuracy.py haar fourier --tolerance 0.005 --levels 0.999 --cases 'navas-*'

The exit status is 1 if a figure without a note misses the tolerance, or if bounds exclude the
exact figure.
"""

import argparse
import fnmatch
import sys
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.support.reference import CASES, exact, reference_case
from validator.methods.base import Job, run_serially
from validator.methods.registry import NAMES, method_class

LEVELS = (0.99, 0.999, 0.9999)
#: The accuracy of exact.csv, as a share of total exposure.
SLACK = 3e-5


def compare(method, name, levels, tolerance):
    """One line for a case, its largest error, and whether it missed; None if it is not treated."""
    case = reference_case(name)
    if method.obstacle(case):
        return None
    start = time.process_time()
    estimate = run_serially(method, Job(case, levels))
    seconds = time.process_time() - start
    cells, worst, missed, notes = [], 0.0, False, []
    for figure in estimate.figures:
        if figure.measure not in ("var", "es"):
            continue
        if figure.note and figure.note not in notes:
            notes.append(figure.note)
        if figure.value is None:
            cells.append(f"{'none':>15}")
            continue
        truth = exact(name, figure.measure, figure.level)
        error = figure.value / truth - 1
        bounded = figure.low is not None and method.name in ("convolution", "binomial")
        outside = bounded and not figure.low - SLACK <= truth <= figure.high + SLACK
        missed |= outside or (abs(error) > tolerance and not figure.note)
        worst = max(worst, abs(error))
        width = "" if figure.low is None else f"±{(figure.high - figure.low) / 2 / truth:.2%}"
        cells.append(f"{error:+8.3%}{width:>7}")
    line = (
        f"{name[:44]:44} {' '.join(cells)} {seconds:7.3f} s {'MISSED ' * missed}{' '.join(notes)}"
    )
    return line, worst, missed


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "methods", nargs="+", choices=[name for name in NAMES if name != "external"]
    )
    parser.add_argument("--cases", nargs="+", default=["*"], help="patterns of case names")
    parser.add_argument("--levels", nargs="+", type=float, choices=LEVELS, default=LEVELS)
    parser.add_argument("--tolerance", type=float, default=0.001)
    given = parser.parse_args()
    levels, misses = tuple(sorted(given.levels)), 0
    names = [name for name in CASES if any(fnmatch.fnmatch(name, glob) for glob in given.cases)]
    for method in given.methods:
        print(f"{method}: relative errors of VaR and ES at {', '.join(map(str, levels))}; CPU time")
        errors = []
        for name in names:
            if result := compare(method_class(method)(), name, levels, given.tolerance):
                line, worst, missed = result
                print(line, flush=True)
                errors.append(worst)
                misses += missed
        print(f"{len(errors)} of {len(names)} cases; largest error {max(errors, default=0):.3%}\n")
    return int(misses > 0)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
