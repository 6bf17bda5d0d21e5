"""Against a real one-node Slurm. The tests share it, so they stay in one file."""

import stat
import subprocess

import pytest

from tests.support.clusters import (
    AWKWARD,
    check_until,
    private_slurm,
    slurm_jobs,
    wait_until,
    write_profile,
)
from validator.campaign.clusters import ClusterError, connect


@pytest.fixture(scope="module", autouse=True)
def slurm():
    with private_slurm():
        yield


@pytest.fixture(autouse=True)
def no_job_is_left():
    yield
    wait_until(lambda: not slurm_jobs(), seconds=10)


def test_workers_are_private(tmp_path):
    folder = tmp_path / AWKWARD
    with connect(profile=write_profile(folder)) as connection:
        (first,) = slurm_jobs()
        (key,) = folder.glob("jobs/*/key.pem")
        assert stat.S_IMODE(key.stat().st_mode) == 0o600
        assert stat.S_IMODE(key.parent.stat().st_mode) == 0o700
        check_until(connection, lambda: connection.threads)
        (worker,) = connection.client.nthreads()
        assert worker.startswith("tls://127.0.0.1:")
        pages = connection.client.run(
            lambda dask_worker: (
                dask_worker.http_server.address,
                dask_worker.http_application.wildcard_router.rules,
            )
        )
        assert pages == {worker: ("127.0.0.1", [])}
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
