"""The driver's cost for each chunk, and from it the workers that one driver could keep busy.

One real chunk is simulated and timed. Two workers then hand back its tally over and over, as fast
as the driver can merge and checkpoint it. Driver and scheduler share this process, under TLS, as
for a batch cluster; the workers are other processes. The difference between a short run and a
long one leaves out what a run costs whatever its length.
"""

import argparse
import tempfile
import time

import numpy as np
from distributed import Client, LocalCluster

import validator
from validator.campaign import contenders
from validator.campaign.clock import compute_seconds
from validator.inputs.catalog import catalog_case
from validator.methods.base import Job
from validator.methods.monte_carlo import MonteCarlo


class Replay(MonteCarlo):
    file: str

    def prepare(self, job, plan):
        return dict(np.load(self.file))

    def compute(self, prepared, part):
        return prepared


def timed_chunk(book: str, scenarios: int, size: int | None) -> tuple[dict, int, float]:
    """The tally of the middle chunk of a run, its scenarios, and its seconds."""
    method, job = (
        MonteCarlo(scenarios=scenarios, chunk_size=size),
        Job(catalog_case(book), (0.999,)),
    )
    first = method.split(job)
    prepared, start = method.prepare(job, first.plan), compute_seconds()
    tally = method.compute(prepared, first.parts // 2)
    return tally, int(tally["bins"][0].sum()), compute_seconds() - start


def driver_seconds(client: Client, book: str, file: str, chunks: int, size: int) -> float:
    benchmark = {"method": "replay", "file": file, "scenarios": chunks * size, "chunk_size": size}
    campaign = {"benchmark": benchmark, "case": [{"portfolio": f"catalog:{book}"}]}
    start = time.process_time()
    results = validator.run(campaign, client=client, progress=False)
    assert not results.missing, results.records[0].note
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--book", default="ishitani-p3")
    parser.add_argument("--scenarios", type=float, default=1e11, help="of the run to project")
    parser.add_argument("--chunk-size", type=int, help="by default the method's own")
    parser.add_argument("--chunks", type=int, default=1000, help="to send through the driver")
    options = parser.parse_args()
    tally, size, length = timed_chunk(options.book, int(options.scenarios), options.chunk_size)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tls://",
        security=True,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    contenders.method_class = lambda name: Replay
    with cluster, Client(cluster) as client, tempfile.NamedTemporaryFile(suffix=".npz") as file:
        np.savez(file.name, **tally)
        _, short, long = (
            driver_seconds(client, options.book, file.name, chunks, size)
            for chunks in (4, 20, 20 + options.chunks)
        )
    cost, megabytes = (long - short) / options.chunks, sum(a.nbytes for a in tally.values()) / 1e6
    print(f"a chunk of {size:,} scenarios takes {length:.2f} s, and its tally {megabytes:.1f} MB")
    print(f"the driver and its scheduler spend {1000 * cost:.1f} ms of CPU on each")
    print(f"projection: one driver keeps {length / cost:,.0f} workers busy (the aim: 1,000)")


if __name__ == "__main__":
    main()
