"""Against a real one-node Slurm. The tests share it, so they stay in one file."""

import os
import stat
import subprocess
import sys

import psutil
import pytest

import validator
from tests.support.clusters import (
    AWKWARD,
    check_until,
    private_slurm,
    slurm_jobs,
    wait_until,
    write_profile,
)
from validator import api
from validator.campaign.clusters import ClusterError, connect
from validator.campaign.execution import execute
from validator.methods.monte_carlo import MonteCarlo

CAMPAIGN = """
levels = [0.99]
[benchmark]
method = "monte-carlo"
scenarios = 40_000
chunk_size = 1000
[[candidate]]
method = "monte-carlo"
sampler = "mlhs"
scenarios = 10_000
[[case]]
name = "book"
portfolio = "book.csv"
"""


@pytest.fixture(scope="module", autouse=True)
def slurm():
    with private_slurm():
        yield


@pytest.fixture(autouse=True)
def no_job_is_left():
    yield
    wait_until(lambda: not slurm_jobs(), seconds=10)


@pytest.fixture
def campaign(tmp_path):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    rows = [f"{1 + n % 7},0.0{1 + n % 4},0.45,0.2" for n in range(60)]
    (folder / "book.csv").write_text("\n".join(["ead,pd,lgd,rho", *rows]))
    (folder / "it's mine.toml").write_text(CAMPAIGN)
    return folder / "it's mine.toml"


def bits(results):
    curves = [results.curve(label=label).to_arrays() for label in results.labels]
    figures = [row._replace(seconds=None) for row in results.records]
    return figures, [array.tobytes() for curve in curves for array in curve.values()]


def local_bits(campaign):
    return bits(validator.run(campaign, campaign.with_name("local"), progress=False))


def test_a_run_survives_a_cancelled_job_with_the_same_bits(campaign, tmp_path):
    expected, loaded = local_bits(campaign), api.load_campaign(campaign)
    (campaign.parent / "book.csv").unlink()  # the workers get the book from the driver
    notices, cancelled = [], []
    connection = connect(profile=write_profile(tmp_path), notify=notices.append)

    def cancel_midway(method, total, tally):
        if total and not cancelled:
            cancelled.extend(slurm_jobs())
            subprocess.run(["scancel", *cancelled], check=True)
            wait_until(lambda: not slurm_jobs(states="running,completing"))
        return merge(method, total, tally)

    with pytest.MonkeyPatch.context() as patch:
        merge = MonteCarlo.merge
        patch.setattr(MonteCarlo, "merge", cancel_midway)
        execute(loaded, tmp_path / "store", connection, notices.append, lambda status: None)
    assert f"Slurm job {cancelled[0]} has ended; replacing it." in notices
    assert bits(validator.open_results(tmp_path / "store")) == expected


def test_a_submitted_run_gives_the_same_bits(campaign):
    folder, store = campaign.parent, f"-{AWKWARD}.zarr"
    command = [sys.executable, "-m", "validator", "submit", campaign.name, f"--store={store}"]
    command += ["--cluster", write_profile(folder)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    expected, job = local_bits(campaign), done.stdout.strip()
    wait_until(lambda: job not in slurm_jobs(), seconds=300)
    assert "VaR 99%" in (folder / f"validator.o{job}").read_text()
    assert bits(validator.open_results(folder / store)) == expected


def test_cancelling_the_driver_cancels_its_workers(campaign, monkeypatch):
    monkeypatch.chdir(campaign.parent)
    never_starts = write_profile(
        campaign.parent, prologue=['[ "$SLURM_JOB_NAME" = validator ] || sleep 300']
    )
    job = api.driver_job(campaign, cluster=never_starts).submit()
    wait_until(lambda: job.log.exists() and "Waiting for workers" in job.log.read_text())
    assert slurm_jobs("validator-worker")
    subprocess.run(["scancel", job.id], check=True)
    wait_until(lambda: not slurm_jobs())
    wait_until(lambda: not list(campaign.parent.glob("jobs/*/key.pem")))


def test_workers_are_private(tmp_path):
    folder = tmp_path / AWKWARD
    with connect(profile=write_profile(folder, interface=None)) as connection:
        (first,) = slurm_jobs()
        (key,) = folder.glob("jobs/*/key.pem")
        assert stat.S_IMODE(key.stat().st_mode) == 0o600
        assert stat.S_IMODE(key.parent.stat().st_mode) == 0o700
        check_until(connection, lambda: connection.threads)
        (worker,) = connection.client.nthreads()
        assert worker.startswith("tls://127.")
        sockets = psutil.Process(connection.submit(os.getpid).result()).net_connections()
        listening = {one.laddr.ip for one in sockets if one.status == "LISTEN"}
        assert {address[:4] for address in listening} == {"127."}
        pages = connection.client.run(
            lambda dask_worker: dask_worker.http_application.wildcard_router.rules
        )
        assert pages == {worker: []}
        assert (key.parent / f"validator-worker.o{first}").exists()
    assert not list(folder.glob("jobs/*"))


def test_a_worker_leaves_before_its_time_limit_and_is_replaced(tmp_path):
    with connect(profile=write_profile(tmp_path, walltime="1s")) as connection:
        (first,) = slurm_jobs()
        check_until(connection, lambda: set(slurm_jobs()) - {first})
        log = next(tmp_path.glob(f"jobs/*/validator-worker.o{first}"))
        assert "worker-lifetime-reached" in log.read_text()


@pytest.mark.parametrize("keys", [{"queue": "nonesuch"}, {"cores": 64}])
def test_a_job_that_could_never_run_is_refused_at_once(keys, tmp_path):
    with (
        pytest.raises(ClusterError, match="Slurm rejected the job"),
        connect(profile=write_profile(tmp_path, **keys)),
    ):
        pass


def test_jobs_that_die_before_connecting_are_an_error_with_their_log(tmp_path):
    profile = write_profile(tmp_path, python="/no/such/python")
    with (
        pytest.raises(ClusterError, match="/no/such/python: No such file"),
        connect(profile=profile) as connection,
    ):
        check_until(connection, lambda: False)
    assert {path.stem for path in tmp_path.glob("jobs/*/*")} == {"validator-worker"}


def test_a_job_cancelled_in_the_queue_is_replaced_and_waiting_has_an_end(tmp_path):
    profile = write_profile(tmp_path, directives=["--hold"], wait="3s")
    with connect(profile=profile) as connection:
        (first,) = slurm_jobs()
        subprocess.run(["scancel", first], check=True)
        with pytest.raises(ClusterError, match=r"No worker has come .* raise `wait`"):
            check_until(connection, lambda: False)
        assert set(slurm_jobs()) - {first}
