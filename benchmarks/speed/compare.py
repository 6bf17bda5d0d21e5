"""Our speed beside the peers', in turn on the same books, as ratios. `make bench` runs this.

Ours is the wall time of `validator.run` on a cluster that is up, with kernels compiled: tallies,
scheduler and store included. Both sides are held to one core, except for the two workers.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from timeit import repeat

import numpy as np
from books import campaign_case, peer_arrays, simulated_books, variation

sys.path.append(str(Path(__file__).parents[2]))
sys.path.append(str(Path(__file__).parents[1] / "scale"))

from measure import monte_carlo, run_campaign

import validator
from tests.support.reference import exact
from validator.campaign.clusters import connect
from validator.inputs.catalog import catalog_case

CORES = sorted(os.sched_getaffinity(0))
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}


class Bench:
    def __init__(self, python, folder, client):
        self.python, self.folder, self.client = python, Path(folder), client

    def ours(self, case, level=0.999, **benchmark):
        """The results and the median time of three runs, each on a new store."""
        campaign = {"levels": [level], "benchmark": benchmark, "case": [campaign_case(case)]}
        times = []
        for _ in range(3):
            start = time.perf_counter()
            results = validator.run(campaign, client=self.client, progress=False)
            times.append(time.perf_counter() - start)
        return results, median(times)

    def peer(self, name, case, *arguments):
        np.savez(self.folder / "book.npz", **peer_arrays(case))
        script = Path(__file__).with_name("peers.py")
        command = [self.python, script, name, self.folder / "book.npz", json.dumps(arguments)]
        done = subprocess.run(command, env=os.environ | ONE_THREAD, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return json.loads(done.stdout)


def pin(cores):
    for thread in os.listdir("/proc/self/task"):
        with contextlib.suppress(ProcessLookupError):  # it has ended since
            os.sched_setaffinity(int(thread), CORES[:cores])


def report(work, ours, theirs, ratio, aim):
    print(
        f"| {work} | {ours} | {theirs} | {ratio:,.{2 if ratio < 5 else 0}f} | {aim} |", flush=True
    )


def figure(results, measure):
    return next(row for row in results.records if row.measure == measure)


def require(holds, work):
    if not holds:
        sys.exit(f"{work}: the answers do not agree.")


def require_exact(results, name, measures, tolerance):
    for measure in measures:
        require(abs(figure(results, measure).value / exact(name, measure) - 1) <= tolerance, name)


def simulation(bench):
    for work, case, sampler, scenarios, aim in simulated_books():
        peer = bench.peer("riskvalidation", case, 20_000)
        results, seconds = bench.ours(
            case, 0.9, method="monte-carlo", sampler=sampler, scenarios=scenarios
        )
        require(abs(figure(results, "el").value - peer["mean"]) < 4.2 * peer["mean_error"], work)
        if not case.portfolio.stochastic_lgd:
            beyond = results.curve().exceedance_at(peer["quantile"])
            require(abs(beyond - 0.1) < 4.2 * (0.09 / peer["scenarios"]) ** 0.5, work)
        rate = scenarios / seconds
        report(
            f"`ishitani-p7`, {work}",
            f"{rate:,.0f}/s",
            f"{peer['rate']:,.0f}/s",
            rate / peer["rate"],
            aim,
        )


def importance(bench):
    """The peer's count is extrapolated from the width of a long plain run of our own."""
    case = catalog_case("ishitani-p7")
    plain = validator.evaluate(case, "monte-carlo", 0.999, scenarios=10**7).figure("var", 0.999)
    needed = 1e7 * ((plain.high - plain.low) / 2 / plain.value / 0.0025) ** 2
    theirs = needed / bench.peer("riskvalidation", case, 20_000)["rate"]
    results, seconds = bench.ours(
        case, method="monte-carlo", sampler="importance", precision=0.0025
    )
    require_exact(results, "ishitani-p7", ["var"], 0.005)
    work = "`ishitani-p7`, VaR to ±0.25% by importance sampling"
    report(work, f"{seconds:.2f} s", f"{theirs:,.0f} s, extrapolated", theirs / seconds, "1,000")


def wavelet(bench):
    large, small = catalog_case("ishitani-p8"), catalog_case("ishitani-p3")
    theirs = 1e6 / bench.peer("riskvalidation", large, 8000)["rate"]
    results, seconds = bench.ours(large, method="wavelet-wynn")
    require_exact(results, "ishitani-p8", ["var"], 0.003)
    work = "`ishitani-p8`, `wavelet-wynn` against a million scenarios"
    report(work, f"{seconds:.2f} s", f"{theirs:,.0f} s, extrapolated", theirs / seconds, "1,000")
    own = bench.ours(small, method="wavelet-wynn")[1]
    report(
        "the same over `ishitani-p3`",
        f"{seconds:.2f} s",
        f"ours, {own:.2f} s",
        seconds / own,
        "at most 3",
    )


def one_factor(bench):
    name = "masdemont-p2"
    case = catalog_case(name)
    peer = bench.peer("financepy", case, exact(name, "var"), exact(name, "es"))
    theirs = f"{peer['seconds']:.3f} s ({peer['cells']:,} cells, {peer['steps']} nodes)"
    results, seconds = bench.ours(case, method="fourier")
    require_exact(results, name, ["var", "es"], 0.001)
    work = f"`{name}`, VaR and ES within 0.1% by `fourier`"
    report(work, f"{seconds:.3f} s", theirs, peer["seconds"] / seconds, 20)
    alone = median(repeat(lambda: validator.evaluate(case, "fourier", 0.999), number=1, repeat=9))
    work = "the same by `validator.evaluate`, without scheduler or store"
    report(work, f"{alone:.3f} s", "the same", peer["seconds"] / alone, 20)


def floor(bench):
    """NumPy's bulk draws of what a scenario needs: its factors, and two numbers a default."""
    case, scenarios, rng = variation(), 2_000_000, np.random.Generator(np.random.SFC64(1))
    normals, pairs = np.empty(1000 * case.dimension), np.empty(int(1000 * case.portfolio.pd.sum()))
    start = time.perf_counter()
    for _ in range(scenarios // 1000):
        rng.standard_normal(out=normals)
        rng.standard_exponential(out=pairs)
        rng.random(out=pairs)
    least = time.perf_counter() - start
    seconds = bench.ours(case, method="monte-carlo", scenarios=scenarios)[1]
    report(
        "plain time over NumPy's random numbers alone",
        f"{seconds:.2f} s",
        f"{least:.2f} s",
        seconds / least,
        "",
    )


def workers(bench):
    """In turn, three times over, as the machine's own speed drifts."""
    pin(2)
    settings = {"method": "monte-carlo", "scenarios": 4_000_000}
    with connect(workers=2) as connection:
        benches = bench, Bench(bench.python, bench.folder, connection.client)
        times = [[each.ours(variation(), **settings)[1] for each in benches] for _ in range(3)]
    one, two = np.median(times, axis=0)
    report("two workers against one", f"{two:.2f} s", f"ours, {one:.2f} s", one / two, 1.8)
    pin(1)


def memory(bench):
    text = monte_carlo(1e6, "catalog:ishitani-p8")
    cost, _ = run_campaign(bench.folder, "memory", text, "--workers", 1)
    print(f"\nPeak memory on `ishitani-p8`, worker and driver together: {cost.megabytes:,.0f} MB")


def main():
    steps = {
        f.__name__: f for f in (simulation, importance, wavelet, one_factor, floor, workers, memory)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", required=True, help="the Python of the peers' environment")
    parser.add_argument("--only", nargs="+", choices=steps, default=list(steps))
    options = parser.parse_args()
    print("| work | ours | peer | ratio | aim |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder, connect(workers=1) as connection:
        pin(1)
        for step in options.only:
            steps[step](Bench(options.peers, folder, connection.client))


if __name__ == "__main__":
    main()
