"""A campaign of many small cases: the cost of each run, and the tasks that the scheduler holds."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from distributed import SchedulerPlugin
from measure import compute_seconds, size_of

import validator
from validator.campaign.clusters import connect


class Census(SchedulerPlugin):
    """Counts the tasks that the scheduler knows, in any state, at each change of one."""

    most = 0

    async def start(self, scheduler):
        self.scheduler = scheduler

    def transition(self, *_, **__):
        self.most = max(self.most, len(self.scheduler.tasks))


def campaign(cases: int) -> dict:
    return {
        "levels": [0.99],
        "benchmark": {"method": "monte-carlo", "scenarios": 10_000},
        "candidate": [{"method": "asrf"}],
        "case": [{"portfolio": "catalog:homogeneous-50", "rho": np.linspace(0.05, 0.5, cases)}],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    found = []
    with tempfile.TemporaryDirectory() as folder, connect(options.workers) as connection:
        client = connection.client
        validator.run(campaign(1), client=client, progress=False)  # compiles
        client.register_plugin(Census(), name="census")
        census = client.cluster.scheduler.plugins["census"]
        for cases in options.cases // 10, options.cases:
            store, seconds, census.most = Path(folder, f"{cases}.zarr"), [], 0
            for _ in "first", "again":
                start = time.perf_counter()
                validator.run(campaign(cases), store, client=client, progress=False)
                seconds.append(time.perf_counter() - start)
            files, megabytes = size_of(store)
            print(
                f"{cases:>6,} cases: {seconds[0]:.1f} s, of which the methods "
                f"{compute_seconds(store):.1f} s; again with nothing to do {seconds[1]:.1f} s; "
                f"at most {census.most} tasks; {megabytes:.1f} MB in {files:,} files"
            )
            found.append((seconds[0], census.most))
    seconds, tasks = (many / few for few, many in zip(*found, strict=True))
    print(f"ten times the cases: time x {seconds:.1f}, tasks on the scheduler x {tasks:.2f}")


if __name__ == "__main__":
    main()
