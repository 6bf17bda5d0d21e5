"""A small campaign from the command line, against importing the dependencies and starting Dask."""

import argparse
import statistics
import tempfile
from pathlib import Path

from measure import cost_of, monte_carlo, run_campaign

FLOOR = """
import numba, numpy, pandas, pydantic, rich, scipy.special, typer, xarray, zarr
from distributed import Client, LocalCluster
cluster = LocalCluster(processes=False, host="127.0.0.1", protocol="tcp://",
    dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"})
with cluster, Client(cluster):
    pass
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    text = monte_carlo(1e5, "catalog:masdemont-p1") + '[[candidate]]\nmethod = "asrf"\n'
    with tempfile.TemporaryDirectory() as folder:
        run_campaign(Path(folder), "compile", text)
        trials = [
            (
                cost_of("-c", FLOOR),
                run_campaign(Path(folder), str(repeat), text)[0],
                cost_of("-m", "validator", "--help"),
            )
            for repeat in range(parser.parse_args().repeats)
        ]
    for clock in "wall", "cpu":
        floor, run, help_ = (
            statistics.median(getattr(cost, clock) for cost in costs)
            for costs in zip(*trials, strict=True)
        )
        print(
            f"{clock:>4}: imports and a LocalCluster {floor:.2f} s; the campaign {run:.2f} s, "
            f"x {run / floor:.2f} (the aim: at most 2); --help {help_:.2f} s"
        )


if __name__ == "__main__":
    main()
