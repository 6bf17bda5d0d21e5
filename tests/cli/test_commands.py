import csv
import io
import json
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from tests.support.clusters import wait_until
from validator import api
from validator.cli import app
from validator.methods.registry import NAMES

FIELDS = "case label method role measure level value low high error verdict seconds note".split()  # noqa: SIM905
BENCHMARK = 'levels = [0.99]\n[benchmark]\nmethod = "binomial"\n'
POOL = '[[case]]\nname = "pool"\nportfolio = "catalog:homogeneous-20"\n'
AGREES = '[[candidate]]\nmethod = "binomial"\nlabel = "same"\n'
FAILS = '[[candidate]]\nmethod = "asrf"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def validator(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def run(folder, text, *options):
    (folder / "book.toml").write_text(text)
    return validator("run", "book.toml", "--workers", "1", *options)


def test_run_then_show_status_and_verify(folder):
    ran = run(folder, BENCHMARK + AGREES + FAILS + POOL)
    assert ran.exit_code == 0
    assert ran.stdout.splitlines()[-1] == "same passes; asrf fails."
    assert "book.zarr" in ran.stderr
    assert validator("show", "book.zarr").stdout == ran.stdout
    assert "Finished: 3 of 3 runs done" in validator("status", "book.zarr").stdout
    verified = validator("verify", "book.zarr", "--recompute")
    assert (verified.exit_code, verified.stdout.count("the same to the bit")) == (0, 3)

    rows = json.loads(validator("show", "book.zarr", "--json").stdout)
    assert [list(row) for row in rows] == [FIELDS] * 15
    assert [(row["measure"], row["level"], row["verdict"]) for row in rows[-5:]] == [
        ("el", None, None),
        ("sd", None, None),
        ("var", 0.99, "fail"),
        ("es", 0.99, "fail"),
        ("ec", 0.99, None),
    ]
    assert rows[-3]["error"] == rows[-3]["value"] / rows[2]["value"] - 1
    assert (rows[2]["role"], rows[2]["error"], rows[2]["verdict"]) == ("benchmark", None, None)
    cells = list(csv.reader(io.StringIO(validator("show", "book.zarr", "--csv").stdout)))
    assert cells == [FIELDS, *(["" if v is None else str(v) for v in row.values()] for row in rows)]


def test_strict_needs_every_verdict_to_pass(folder):
    assert run(folder, BENCHMARK + AGREES + POOL, "--strict").exit_code == 0
    assert run(folder, BENCHMARK + AGREES + FAILS + POOL, "--strict").exit_code == 3
    assert run(folder, BENCHMARK + POOL, "--strict").exit_code == 3


def test_a_method_that_raises_gives_status_1_even_under_strict(folder):
    (folder / "mine.py").write_text("def broken(case, levels):\n    return 1 / 0\n")
    ran = run(
        folder, BENCHMARK + '[[candidate]]\nmethod = "mine:broken"\n' + FAILS + POOL, "--strict"
    )
    assert ran.exit_code == 1
    assert "ZeroDivisionError" in ran.stdout
    assert "asrf fails; 1 run could not be computed." in ran.stdout
    assert "failed  pool: mine:broken" in validator("status", "book.zarr").stdout


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (BENCHMARK + "scenaros = 1\n" + POOL, [], "scenaros"),
        (BENCHMARK + '[[case]]\nportfolio = "absent.csv"', [], "absent.csv"),
        (BENCHMARK + POOL, ["--workers", "0"], "--workers"),
        (BENCHMARK + POOL, ["--cluster", "absent.toml"], "absent.toml"),
        (BENCHMARK + POOL, ["--store", "."], "not a validator store"),
        (BENCHMARK + POOL, ["--store", "book.toml/inside"], "book.toml"),
    ],
)
def test_bad_input_gives_status_2_and_leaves_no_store(folder, text, options, words):
    ran = run(folder, text, *options)
    assert (ran.exit_code, ran.stdout) == (2, "")
    assert words in ran.stderr
    assert [path.name for path in folder.iterdir()] == ["book.toml"]


@pytest.mark.parametrize("command", ["show", "status", "verify"])
def test_a_missing_store_is_bad_input(command):
    result = validator(command, "absent.zarr")
    assert (result.exit_code, "does not exist" in result.stderr) == (2, True)


def test_damage_gives_status_1_until_it_is_mended(folder):
    run(folder, BENCHMARK + AGREES + POOL)
    (folder / "book.zarr/cases/pool/same/exceedance/c.0").unlink()
    verified, shown = validator("verify", "book.zarr"), validator("show", "book.zarr", "--json")
    assert (verified.exit_code, shown.exit_code) == (1, 1)
    assert validator("status", "book.zarr").exit_code == 1
    assert "book.zarr/cases/pool/same/exceedance/c.0 is missing" in verified.stdout
    assert {row["value"] for row in json.loads(shown.stdout) if row["label"] == "same"} == {None}
    assert run(folder, BENCHMARK + AGREES + POOL).exit_code == 0
    assert validator("verify", "book.zarr").exit_code == 0


def test_users_text_stays_text(folder):
    names = 'name = "=1+1 [bold]x[/red] :smile: \\u001b[2J"\n'
    text = BENCHMARK + FAILS + 'label = "@SUM(A1)"\n' + POOL.replace('name = "pool"\n', names)
    ran = run(folder, text)
    assert "=1+1 [bold]x[/red] :smile: \\x1b[2J" in ran.stdout
    sheet = validator("show", "book.zarr", "--csv").stdout
    assert list(csv.reader(io.StringIO(sheet)))[-1][:2] == [
        "'=1+1 [bold]x[/red] :smile: \\x1b[2J",
        "'@SUM(A1)",
    ]
    listed = validator("show", "book.zarr", "--json").stdout
    assert json.loads(listed)[0]["case"].endswith("\x1b[2J")
    assert "\x1b" not in ran.stdout + ran.stderr + sheet + listed


def test_methods_lists_every_method_and_its_settings():
    listed = validator("methods").stdout
    assert all(f"\n{name} " in f"\n{listed}" for name in NAMES)
    assert all(validator("methods", name).exit_code == 0 for name in NAMES)
    assert '"mlhs"' in validator("methods", "monte-carlo").stdout
    assert 'Did you mean "haar"' in validator("methods", "har").stderr


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "validator", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    heavy = {"numpy", "scipy", "pandas", "numba", "dask", "distributed", "pydantic", "zarr"}
    assert not imported & heavy


def test_ctrl_c_ends_a_run_that_is_stuck_in_a_method(folder):
    (folder / "mine.py").write_text(
        "import pathlib, time\n"
        "def stuck(case, levels):\n"
        "    pathlib.Path('begun').touch()\n"
        "    time.sleep(3600)\n"
    )
    (folder / "book.toml").write_text(BENCHMARK + '[[candidate]]\nmethod = "mine:stuck"\n' + POOL)
    command = [sys.executable, "-m", "validator", "run", "book.toml", "--workers", "2"]

    def hear_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits it as ignored

    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=hear_ctrl_c) as process:
        try:
            wait_until(lambda: (folder / "begun").exists() and api.status("book.zarr").ended)
            assert f"Running (process {process.pid} " in validator("status", "book.zarr").stdout
            second = validator("run", "book.toml")
            assert (second.exit_code, "in use" in second.stderr) == (2, True)
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=120)[1].decode()
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in errors) == (130, False)
    assert "Stopped before the end: 1 of 2 runs done" in validator("status", "book.zarr").stdout
    shown = validator("show", "book.zarr")
    assert (shown.exit_code, shown.stdout.splitlines()[-1]) == (0, "1 run not finished.")


CHATTY = """
import ctypes, os, sys
print("chatter on import")
def guess(case, levels):
    print("chatter from Python")
    print("chatter past sys.stdout", file=sys.__stdout__)
    os.system("echo chatter from a program")
    ctypes.CDLL(None).puts(b"chatter from C")
    return {"var": [0.1], "es": [0.2]}
"""


def test_what_a_users_function_prints_stays_out_of_the_results(folder):
    (folder / "chatty.py").write_text(CHATTY)
    (folder / "book.toml").write_text(f'{BENCHMARK}[[candidate]]\nmethod = "chatty:guess"\n{POOL}')
    checked = validator("check", "book.toml")
    assert ("chatter" in checked.stdout, "chatter" in checked.stderr) == (False, True)
    command = [sys.executable, "-m", "validator", "run", "book.toml", "--workers", "1"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ran.stdout == validator("show", "book.zarr").stdout
    assert ran.stderr.count("chatter") == 5
