import json
import random
import shutil
import threading
import time

import numpy as np
import pytest
import xarray

import validator
from tests.support.scripted import bits, scripted_campaign
from validator import InputError, ValidatorError, api
from validator.store import lock
from validator.store.writer import writing

pytestmark = [pytest.mark.usefixtures("script"), pytest.mark.filterwarnings("error::UserWarning")]

QUICK = {"parts": 1}


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


@pytest.fixture
def run(client, store):
    def run(benchmark=QUICK, candidates=(QUICK,), cases=({},), into=store, **head):
        campaign = scripted_campaign(benchmark, candidates, cases, **head)
        return validator.run(campaign, into, client=client, progress=False)

    return run


def tree(store):
    return xarray.open_datatree(store, engine="zarr", consolidated=False)


def files(store):
    return sorted(path for path in store.rglob("*") if path.is_file())


def test_plain_xarray_finds_rows_curves_inputs_and_provenance(run, store):
    results = run(candidates=[{"bias": 1.5}])
    found = tree(store)
    summary = found["summary"].to_dataset().to_dataframe()
    assert summary["value"].tolist() == results.rows["value"].tolist()
    assert summary["verdict"].tolist() == [row.verdict or "" for row in results.records]
    curve = found["cases/pool/fast"]["exceedance"]
    assert (curve.dims, curve.units, curve["loss"].units) == (("loss",), "1", "currency")
    assert np.array_equal(curve, results.curve("pool", "fast").exceedance)
    book = found["inputs"][found["cases/pool"].attrs["inputs"]]
    assert book["loan_ead"].values.tolist() == [0.2] * 5
    assert found.attrs["format_version"] == 1
    assert found.attrs["versions"]["numpy"] == np.__version__
    assert json.loads(found.attrs["campaign"])["candidate"][0]["bias"] == 1.5


def test_awkward_names_stay_apart_and_inside_the_store(run, store):
    names = ["../up", "a/b", "Book", "book", "銀行 業", ".", "zarr.json"]
    labels = [QUICK | {"label": name, "bias": 1.0 + n} for n, name in enumerate(names[:4])]
    results = run(candidates=labels, cases=[{"name": name} for name in names[1:]])
    assert [path.name for path in store.parent.iterdir()] == ["store"]
    assert not results.damage
    assert len(results.records) == 6 * 5 * 5
    assert results.value_at_risk(0.9, ".", "book") == 4 * results.value_at_risk(0.9, ".")
    assert results.dataset("a/b", "../up").attrs["label"] == "../up"


def test_the_number_of_files_does_not_grow_with_the_parts(run, store, tmp_path):
    run({"parts": 2})
    run({"parts": 30}, into=tmp_path / "long")
    assert len(files(store)) == len(files(tmp_path / "long"))
    assert [path.name for path in files(store / "validator_work")] == ["zarr.json"]


def test_edits_recompute_only_what_changed(run, script):
    def splits(**edits):
        run(**edits)
        return script.take()["split"]

    other = {"name": "other", "portfolio": "catalog:homogeneous-7"}
    assert splits() == 2
    assert splits() == 0
    assert splits(tolerance={"var": 0.3, "el": 0.1}) == 0
    assert splits(cases=[other, {}]) == 2
    assert splits(cases=[{"name": "Pool"}], candidates=[QUICK | {"label": "new"}]) == 0
    assert splits(candidates=[QUICK | {"bias": 1.1}]) == 1
    assert splits(cases=[{}, other]) == 0


def test_a_new_tolerance_gives_new_verdicts(run):
    assert not run(candidates=[{"parts": 1, "bias": 1.05}]).passed
    assert run(candidates=[{"parts": 1, "bias": 1.05}], tolerance={"var": 0.1, "es": 0.1}).passed


def test_superseded_results_are_kept_apart_and_announced(run, store, capsys):
    old = run().curve("pool", "fast").loss
    results = run(candidates=[{"parts": 1, "bias": 2.0}])
    assert "superseded" in capsys.readouterr().err
    assert np.array_equal(results.curve("pool", "fast").loss, 2 * old)
    (shelved,) = tree(store)["superseded"].children.values()
    assert np.array_equal(shelved["loss"], old)
    assert not results.damage


def test_cases_that_swap_their_books_swap_their_results(run, script):
    def values(first, second):
        books = {"a": first, "b": second}
        cases = [
            {"name": k, "portfolio": f"catalog:homogeneous-{n}", "seed": n}
            for k, n in books.items()
        ]
        results = run(cases=cases)
        return [results.value_at_risk(0.9, name) for name in "ab"]

    before = values(3, 4)
    script.take()
    assert values(4, 3) == before[::-1]
    assert not script.take()


def test_results_opened_before_an_edit_do_not_give_the_new_curves(run):
    before = run()
    run(candidates=[{"parts": 1, "bias": 2.0}])
    with pytest.raises(ValidatorError, match="other inputs"):
        before.curve("pool", "fast")


def spoil(path, how, rng):
    content = bytearray(path.read_bytes())
    if how == "delete":
        path.unlink()
    elif how == "truncate":
        path.write_bytes(content[: rng.randrange(len(content))])
    else:
        content[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
        path.write_bytes(content)


@pytest.mark.parametrize("how", ["flip", "truncate", "delete"])
def test_damage_to_any_file_is_named_and_never_read(run, store, how):
    run(candidates=[{"parts": 1, "bias": 2.0}])
    good, rng = run().records, random.Random(how)
    for path in files(store):
        content = path.read_bytes()
        spoil(path, how, rng)
        assert [damage.path for damage in api.verify(store)] == [path]
        if "inputs" not in path.parts and path.parent != store:
            results = validator.open_results(store)
            for row, right in zip(results.records, good, strict=True):
                assert row.value in (right.value, None)
                assert row.verdict == right.verdict or (results.missing and row.verdict != "pass")
            with pytest.raises(ValidatorError, match="mend"):
                _ = results.tree
        path.write_bytes(content)


@pytest.mark.parametrize(
    ("file", "splits"),
    [
        ("zarr.json", 0),
        ("validator_work/zarr.json", 0),
        ("summary/value/c.0", 0),
        ("inputs/*/pd/c.0", 0),
        ("cases/zarr.json", 0),
        ("cases/pool/zarr.json", 0),
        ("cases/pool/fast/zarr.json", 1),
        ("cases/pool/scripted/exceedance/c.0", 1),
        ("superseded/*/loss/c.0", 0),
    ],
)
def test_running_again_mends_only_what_is_damaged(run, store, script, file, splits):
    run(candidates=[{"parts": 1, "bias": 2.0}])
    good = bits(run())
    for how in "truncate", "delete":
        for path in store.glob(file):
            spoil(path, how, random.Random(1))
        script.take()
        mended = run()
        assert (bits(mended), mended.damage, script.take()["split"]) == (good, [], splits)


@pytest.mark.parametrize("folder", ["summary", "cases", "cases/pool/fast", "inputs"])
def test_a_missing_folder_is_damage(run, store, folder):
    good = bits(run())
    shutil.rmtree(store / folder)
    assert api.verify(store)
    assert bits(run()) == good
    assert not api.verify(store)


def test_another_runs_folder_does_not_pass_for_this_ones(run, store):
    good = bits(run(candidates=[{"parts": 1, "bias": 2.0}]))
    shutil.rmtree(store / "cases/pool/fast")
    shutil.copytree(store / "cases/pool/scripted", store / "cases/pool/fast")
    assert validator.open_results(store).missing == {("pool", "fast"): "damaged"}
    assert bits(run(candidates=[{"parts": 1, "bias": 2.0}])) == good


@pytest.mark.parametrize("name", ["notes.txt", "zarr.json", "cases/mine.csv"])
def test_a_folder_that_is_not_a_store_is_left_alone(run, store, name):
    (store / name).parent.mkdir(parents=True)
    (store / name).write_text('{"zarr_format": 3, "node_type": "group", "attributes": {}}')
    before = sorted(store.rglob("*"))
    for action in run, lambda: validator.open_results(store), lambda: run(into=store / name):
        with pytest.raises(InputError, match="not a validator store"):
            action()
    assert sorted(store.rglob("*")) == before


def test_a_users_files_in_a_store_are_kept(run, store):
    store.mkdir()
    run()
    mine = [store / "report.html", store / "cases/pool/notes.txt"]
    for path in mine:
        path.write_text("mine")
    assert not run(cases=[{"name": "renamed"}]).damage
    assert [path.read_text() for path in mine] == ["mine"] * 2


def test_a_newer_format_is_refused_by_name(run, store):
    run()
    root = store / "zarr.json"
    root.write_text(root.read_text().replace('"format_version": 1', '"format_version": 2'))
    before = {path: path.read_bytes() for path in files(store)}
    for action in run, lambda: validator.open_results(store), lambda: api.verify(store):
        with pytest.raises(InputError, match="format version 2"):
            action()
    assert {path: path.read_bytes() for path in files(store)} == before


def test_a_store_in_use_is_refused(run, store):
    run()
    with writing(store, print):
        assert "process" in api.status(store).writer
        with pytest.raises(InputError, match="in use by another run"):
            run()
    assert api.status(store).writer is None
    assert run().passed


def test_another_hosts_lock_blocks_only_while_it_shows_life(run, store, monkeypatch):
    def sign():
        owner = {"host": "elsewhere", "pid": 1, "time": time.time()}
        (store / "validator_work/next").write_text(json.dumps(owner))
        (store / "validator_work/next").replace(store / "validator_work/lock")

    run()
    sign()
    assert api.status(store).writer == "process 1 on elsewhere"
    threading.Timer(0.5, sign).start()
    with pytest.raises(InputError, match="elsewhere"):
        run()
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.02)
    assert run().passed
