"""What `submit` does before it queues. Its real runs are with the Slurm tests."""

import subprocess

import pytest
from typer.testing import CliRunner

from tests.support.clusters import AWKWARD, program, write_profile
from validator.cli import app
from validator.store.writer import writing

CAMPAIGN = '[benchmark]\nmethod = "monte-carlo"\n[[case]]\nportfolio = "catalog:ishitani-p1"\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    (folder / f"{AWKWARD}.toml").write_text(CAMPAIGN)
    write_profile(folder)
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PATH", str(folder))  # no batch system, whatever this machine has
    return folder


def submit(*arguments):
    return CliRunner().invoke(
        app, ["submit", f"{AWKWARD}.toml", "--cluster", "site.toml", *arguments]
    )


@pytest.mark.parametrize("system", ["slurm", "pbs", "lsf", "sge"])
def test_a_dry_run_prints_a_script_in_which_names_stay_text(system, folder):
    python = program(folder / "python", r'printf "%s\0" "$PWD" "$@"')
    write_profile(folder, system=system, python=python)
    store = "a; touch b\n*"
    result = submit("--store", store, "--dry-run")
    assert result.exit_code == 0
    done = subprocess.run(["/bin/sh"], input=result.stdout, cwd="/", capture_output=True, text=True)
    where, *arguments = done.stdout.split("\0")
    assert where == str(folder)
    assert {"run", f"--store={store}", f"{AWKWARD}.toml"} <= set(arguments)
    assert not (folder / store).exists()


def test_the_driver_asks_for_its_own_resources(folder):
    write_profile(folder, cores=32, queue="short", **{"driver.walltime": "2d"})
    lines = submit("--dry-run").stdout.splitlines()
    assert {"#SBATCH --cpus-per-task=1", "#SBATCH -p short", "#SBATCH -t 48:00:00"} <= set(lines)


def test_a_bad_campaign_is_refused_before_anything_is_queued(folder):
    (folder / f"{AWKWARD}.toml").write_text("sede = 1\n" + CAMPAIGN)
    result = submit()
    assert (result.exit_code, result.stdout) == (2, "")
    assert '"seed"' in result.stderr


def test_a_folder_that_is_not_a_store_is_refused(folder):
    result = submit("--store", ".")
    assert result.exit_code == 2
    assert "not a validator store" in result.stderr


def test_a_store_in_use_is_refused(folder):
    with writing(folder / "busy", print):
        result = submit("--store", "busy")
    assert result.exit_code == 1
    assert "in use" in result.stderr


def test_a_running_scheduler_has_no_queue(folder):
    (folder / "site.toml").write_text('system = "running"\naddress = "127.0.0.1:1"')
    result = submit()
    assert result.exit_code == 2
    assert "no queue" in result.stderr


def test_a_missing_sbatch_is_named(folder):
    result = submit()
    assert result.exit_code == 1
    assert "`sbatch` is not on the PATH" in result.stderr
