"""Job scripts, and stand-ins for the commands of the batch systems that we cannot run."""

import subprocess
import sys

import pytest

from tests.support.clusters import AWKWARD, program, write_profile
from validator.campaign.clusters import ClusterError, connect
from validator.campaign.clusters.batch import Queue
from validator.campaign.clusters.profile_file import read_profile


def queue_for(folder, **keys):
    return Queue(read_profile(write_profile(folder, **keys)), "name")


@pytest.mark.parametrize(
    ("system", "prefix", "expected"),
    [
        ("slurm", "#SBATCH", ["-p long", "-A risk", "--cpus-per-task=8", "-t 26:30:00"]),
        ("pbs", "#PBS", ["-q long", "-A risk", "-l select=1:ncpus=8:mem=954MB", "-j oe"]),
        ("lsf", "#BSUB", ["-q long", '-P "risk"', "-n 8", "-W 26:30", "-o name.o%J"]),
        ("sge", "#$", ["-q long", "-P risk", "-l h_rt=26:30:00", "-S /bin/bash", "-cwd"]),
    ],
)
def test_the_header_asks_for_what_the_profile_says(system, prefix, expected, tmp_path):
    keys = {"queue": "long", "account": "risk", "cores": 8, "walltime": "1-02:30:00"}
    queue = queue_for(tmp_path, system=system, directives=["-x {cores}"], **keys)
    for script in queue.script([]), queue.worker_script("tls://127.0.0.1:1", "w", [], []):
        assert {f"{prefix} {line}" for line in [*expected, "-x 8"]} <= set(script.splitlines())


@pytest.mark.parametrize("system", ["slurm", "pbs", "lsf", "sge"])
def test_a_workers_arguments_stay_text(system, tmp_path):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    python = program(folder / "python", r'printf "%s\0" "$@"')
    names = [AWKWARD, "a; touch b", "two\nlines", "*"]
    queue = queue_for(folder, system=system, python=python)
    script = queue.worker_script("tls://[::1]:1", "w", [], names)
    said = subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout
    assert "\0".join(names) in said


@pytest.mark.parametrize(
    ("system", "submit", "answer", "listing", "rows"),
    [
        ("pbs", "qsub", "417.head01", "qselect", "417.head01"),
        ("lsf", "bsub", "2 notices\nJob <417> is submitted to <q1>.", "bjobs", "JOBID\n417 me RUN"),
        ("sge", "qsub", 'Your job 417 ("n") has been submitted', "qstat", "job-ID\n---\n  417 0.5"),
    ],
)
def test_job_ids_are_read(system, submit, answer, listing, rows, tmp_path, monkeypatch):
    program(tmp_path / submit, f"echo '{answer}'")
    program(tmp_path / listing, f"echo '{rows}'")
    monkeypatch.setenv("PATH", str(tmp_path))
    queue = queue_for(tmp_path, system=system)
    assert queue.submit(queue.script(["true"]), tmp_path) == "417"
    assert queue.live_jobs() == {"417"}


def test_a_missing_sbatch_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with (
        pytest.raises(ClusterError, match="`sbatch` is not on the PATH"),
        connect(profile=write_profile(tmp_path)),
    ):
        pass


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    with pytest.raises(ClusterError, match="`cluster` extra"):
        queue_for(tmp_path)


def test_a_rejection_is_passed_on_and_leaves_no_key_behind(tmp_path, monkeypatch):
    program(tmp_path / "qsub", "echo 'Unknown queue' >&2; exit 1")
    monkeypatch.setenv("PATH", str(tmp_path))
    with (
        pytest.raises(ClusterError, match=r"(?s)PBS rejected the job.*Unknown queue"),
        connect(profile=write_profile(tmp_path, system="pbs")),
    ):
        pass
    assert not list((tmp_path / "jobs").iterdir())


def test_a_quota_on_jobs_is_a_warning(tmp_path, monkeypatch):
    program(tmp_path / "qsub", "[ -e one ] && { echo 'Too many jobs' >&2; exit 1; }; :>one; echo 7")
    program(tmp_path / "qdel", f"echo \"$@\" > '{tmp_path}/cancelled'")
    monkeypatch.setenv("PATH", str(tmp_path))
    notices = []
    with connect(profile=write_profile(tmp_path, system="pbs"), workers=3, notify=notices.append):
        assert any("1 of 3 jobs" in notice and "Too many jobs" in notice for notice in notices)
    assert (tmp_path / "cancelled").read_text() == "7\n"


def test_an_unknown_interface_is_named(tmp_path):
    with (
        pytest.raises(ClusterError, match="'nonesuch0' is not a valid network interface"),
        connect(profile=write_profile(tmp_path, system="pbs", interface="nonesuch0")),
    ):
        pass
