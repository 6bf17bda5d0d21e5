"""Real processes, killed or starved of disk at seeded moments, and then run again."""

import os
import random
import shutil
import signal

import pytest
import xarray
from distributed import Client

import validator
from tests.support import victims
from tests.support.clusters import dask_process, free_ports
from tests.support.scripted import bits, scripted_campaign
from validator import api
from validator.campaign.run import Run

pytestmark = [pytest.mark.usefixtures("script"), pytest.mark.filterwarnings("error::UserWarning")]

LONG = {"parts": 6, "rounds": 2, "raw": True, "pause": 0.01}
CAMPAIGN = scripted_campaign(LONG, [{"parts": 1}])
EDITED = scripted_campaign(LONG, [{"parts": 1, "bias": 2.0}], [{"name": "renamed"}])


@pytest.fixture
def run(client):
    return lambda campaign, store: validator.run(campaign, store, client=client, progress=False)


def moments(seed, count, last):
    """One from each of `count` equal stretches."""
    rng = random.Random(seed)
    return [int((stretch + rng.random()) * last / count) for stretch in range(count)]


def check_recovery(run, script, campaign, store, right):
    """What is left is whole, and running again computes just the rest, to the same bits."""
    left = 13
    if (store / "zarr.json").exists():
        assert not api.verify(store)
        status = api.status(store)
        assert status.writer is None
        shares = {run.label: run.share for run in status.runs}
        left = round(12 * (1 - shares["scripted"]) + 1 - shares["fast"])
    script.take()
    results = run(campaign, store)
    assert script.take()["compute"] == left
    assert bits(results) == right
    assert not results.damage
    assert [path.name for path in (store / "validator_work").iterdir()] == ["zarr.json"]


@pytest.mark.parametrize(
    ("mishap", "when", "status"),
    [
        (victims.killed_at_change, [1, 3, *moments(1, 12, 220)], -signal.SIGKILL),
        (victims.killed_after_seconds, [0.02, 0.04, 0.08], -signal.SIGKILL),
        (victims.interrupted_at_change, moments(2, 4, 220), 130),
        (victims.disk_full_from_change, moments(3, 5, 220), 1),
        (victims.files_cut_at_bytes, [100, 1500], 1),
    ],
)
def test_a_mishap_loses_nothing(run, script, tmp_path, mishap, when, status):
    right = bits(run(CAMPAIGN, tmp_path / "right"))
    statuses = []
    for number, moment in enumerate(when):
        store = tmp_path / str(number)
        statuses.append(victims.drive(CAMPAIGN, store, mishap, moment))
        if number % 4 == 2 and (store / "zarr.json").exists():
            xarray.open_datatree(store, engine="zarr", consolidated=False)
        check_recovery(run, script, CAMPAIGN, store, right)
    # How many checkpoints a run writes depends on timing, so it may end before a late moment.
    assert set(statuses) <= {status, 0}
    assert statuses.count(status) > len(when) / 2


def test_a_kill_during_an_edit_neither_loses_nor_passes_off_a_result(run, script, tmp_path):
    old, new = run(CAMPAIGN, tmp_path / "old"), run(EDITED, tmp_path / "new")
    truth = {(r.case, r.label, r.measure): r.value for r in (*old.records, *new.records)}
    for moment in moments(4, 8, 32):
        store = shutil.copytree(old.path, tmp_path / str(moment))
        assert victims.drive(EDITED, store, victims.killed_at_change, moment) == -signal.SIGKILL
        for row in validator.open_results(store).records:
            assert row.value in (None, truth[row.case, row.label, row.measure])
        script.take()
        assert bits(run(EDITED, store)) == bits(new)
        assert bits(run(CAMPAIGN, store)) == bits(old)
        assert script.take()["compute"] == 1


def test_a_killed_worker_changes_no_bit(run, tmp_path, monkeypatch):
    """The workers start in a folder of their own, after the user's file has been read and gone."""
    book = tmp_path / "book.csv"
    book.write_text("ead,pd,lgd,rho\n" + "".join(f"{n},0.02,0.5,0.2\n" for n in range(1, 40)))
    campaign = {
        "benchmark": {"method": "monte-carlo", "scenarios": 60_000, "chunk_size": 1000},
        "case": [{"portfolio": str(book)}],
    }
    right = bits(run(campaign, tmp_path / "right"))
    (port,) = free_ports(1)
    address, receive, victim = f"tcp://127.0.0.1:{port}", Run.receive, []

    def kill_the_busiest(run, *arguments):
        book.unlink(missing_ok=True)
        receive(run, *arguments)
        if run.state.merged >= 10 and not victim:
            holders = client.who_has([run._prepared])[run._prepared.key]
            victim.append(client.run(os.getpid, workers=list(holders[:1]))[holders[0]])
            os.kill(victim[0], signal.SIGKILL)

    monkeypatch.setattr(Run, "receive", kill_the_busiest)
    with (
        dask_process("scheduler", "--port", str(port), cwd="/"),
        dask_process("worker", address, cwd="/") as first,
        dask_process("worker", address, cwd="/") as second,
        Client(address, set_as_default=False, timeout=120) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        results = validator.run(campaign, tmp_path / "store", client=client, progress=False)
    assert victim[0] in (first.pid, second.pid)
    assert bits(results) == right
