"""Real clusters on loopback: a one-node Slurm, and Dask schedulers and workers as processes."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

import validator
from tests.support.needs import need, need_program

SLURM_SCRIPTS = Path(__file__).with_name("slurm")
AWKWARD = """Q1 "final" O'Neil $HOME `id` 100%j 日本"""


def free_ports(count):
    with contextlib.ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


def wait_until(condition, seconds=120):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def check_until(connection, condition):
    """Watch over a connection as a run does, until `condition()` holds."""
    return wait_until(lambda: connection.check() or condition())


def program(path, body):
    """A shell script at `path`."""
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def write_profile(folder, **keys):
    """A small batch profile that keeps to loopback and to `folder`. None leaves a key out."""
    defaults = {"system": "slurm", "cores": 1, "memory": "1GB", "walltime": "10m"}
    defaults |= {"interface": "lo", "shared_folder": "jobs", "wait": "2m"}
    defaults |= {"driver.cores": 1, "driver.memory": "1GB"}
    lines = [f"{k} = {json.dumps(v)}" for k, v in (defaults | keys).items() if v is not None]
    folder.mkdir(exist_ok=True)
    path = folder / "site.toml"
    path.write_text("\n".join(lines))
    return path


@contextlib.contextmanager
def private_slurm():
    """A Slurm of our own. While it is up, Slurm's commands reach it and no other."""
    for program in "sbatch", "slurmctld", "slurmd", "munged":
        need_program(program)
    need(os.geteuid() == 0, "only root can start the test Slurm")
    address = socket.gethostbyname(socket.gethostname())
    need(address.startswith("127."), "the test Slurm needs a host name that resolves to loopback")
    # munged wants a short path that everyone may enter, which pytest's folders are not.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder, pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("SLURM", "SBATCH", "SQUEUE", "SCANCEL", "SINFO")):
                patch.delenv(name)
        patch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        try:
            ports = map(str, free_ports(2))
            subprocess.run(["bash", SLURM_SCRIPTS / "up.sh", folder, *ports], check=True)
            yield
        finally:
            subprocess.run(["bash", SLURM_SCRIPTS / "down.sh", folder], check=False)


def slurm_jobs(name="validator,validator-worker", states="pending,running"):
    command = ["squeue", "--noheader", "--format=%A", f"--name={name}", f"--states={states}"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def edited_package(folder):
    """A folder from which Python imports this package with one line added."""
    source = Path(validator.__file__).parent
    shutil.copytree(source, folder / "validator", ignore=shutil.ignore_patterns("__pycache__"))
    with open(folder / "validator" / "errors.py", "a") as file:
        file.write("EDITED = True\n")
    return folder


@contextlib.contextmanager
def dask_process(role, *arguments, cwd):
    """`dask scheduler` or `dask worker` on loopback. It imports from `cwd` first."""
    command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments]
    command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    command += ["--no-nanny", "--nthreads", "1"] if role == "worker" else []
    with subprocess.Popen(command, cwd=cwd, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()
