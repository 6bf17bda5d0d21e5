import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import KilledWorker
from threadpoolctl import threadpool_info, threadpool_limits

import validator
from tests.support.scripted import Scripted, bits, scripted_campaign
from validator import api
from validator.campaign.blas import one_blas_thread
from validator.campaign.dispatch import Dispatcher
from validator.campaign.run import Run
from validator.inputs.catalog import catalog_case
from validator.methods.base import Job, run_serially

pytestmark = pytest.mark.usefixtures("script")


@pytest.fixture
def run(client, tmp_path):
    def run(campaign, store="store"):
        return validator.run(campaign, tmp_path / store, client=client, progress=False)

    return run


def blas():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def fail(part):
    raise ZeroDivisionError("on cue")


def interrupt_at(monkeypatch, merged):
    """Ctrl-C on the driver, once some run has merged so many parts."""
    receive = Run.receive

    def interrupted(run, *arguments):
        receive(run, *arguments)
        if run.state.merged >= merged:
            monkeypatch.setattr(Run, "receive", receive)
            raise KeyboardInterrupt

    monkeypatch.setattr(Run, "receive", interrupted)


@pytest.mark.parametrize(("parts", "rounds"), [(1, 1), (1, 3), (20, 1), (5, 3)])
def test_parts_that_finish_out_of_order_give_the_serial_bits(run, parts, rounds):
    settings = {"parts": parts, "rounds": rounds, "pause": 0.01, "raw": True}
    results = run(scripted_campaign(settings, candidates=[]))
    serial = run_serially(Scripted(**settings), Job(catalog_case("homogeneous-5"), (0.9,)))
    assert [row.value for row in results.records] == [figure.value for figure in serial.figures]
    rows = [np.random.default_rng([1, part]).random(8)[:3] for part in range(parts * rounds)]
    assert np.array_equal(results.dataset()["scenario_losses"], np.concatenate(rows))


def test_one_worker_and_two_give_the_same_bits_as_evaluate(tmp_path):
    settings = {"scenarios": 20_500, "chunk_size": 2000, "contributions": True}
    campaign = {
        "benchmark": {"method": "monte-carlo", **settings},
        "candidate": [{"method": "monte-carlo", "sampler": ["plain", "mlhs"], **settings}],
        "case": [{"portfolio": "catalog:uneven-sectors"}],
    }
    one, two = (validator.run(campaign, tmp_path / str(n), workers=n) for n in (1, 2))
    assert bits(one) == bits(two)
    alone = validator.evaluate("catalog:uneven-sectors", "monte-carlo", **settings)
    values = one.rows.groupby("label", sort=False)["value"].agg(list).tolist()
    assert values[0] == [figure.value for figure in alone.figures]
    assert values[1] != values[0], "a candidate must not share the benchmark's random numbers"


def test_tasks_in_flight_and_parts_held_back_are_bounded(run, script, monkeypatch):
    flying, fetch = [], Dispatcher.fetch
    monkeypatch.setattr(Dispatcher, "fetch", lambda d, *a: (fetch(d, *a), flying.append(len(d))))
    ahead = []

    def lag(part):
        if part == 0 and not ahead:
            threading.Event().wait(1.0)
            ahead.append(len(script.steps))

    script.cues["compute"] = lag
    run(scripted_campaign({"parts": 100}, candidates=[]))
    assert 5 < ahead[0] <= 2 + 3 * 7
    script.cues.clear()
    results = run(scripted_campaign({"parts": 2}, [{"parts": 1}], [{"seed": range(15)}]), "many")
    assert len(results.cases) == 15
    assert max(flying) <= 2 * 3 + 1


def test_a_round_is_prepared_once(run, script):
    run(scripted_campaign({"parts": 9, "rounds": 2}, candidates=[]))
    assert script.take() == {"split": 1, "prepare": 2, "compute": 18, "combine": 2}


def test_blas_has_one_thread_in_tasks_and_gets_the_rest_back(run, script):
    seen = []
    script.cues = dict.fromkeys(["split", "prepare", "compute"], lambda _: seen.append(blas()))
    with threadpool_limits(2, "blas"):
        run(scripted_campaign({"parts": 2}, candidates=[]))
        assert (seen, blas()) == ([{1}] * 4, {2})


def test_the_blas_limit_lasts_until_the_last_of_overlapping_steps_ends():
    def aside(action):
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(action).result()

    original = aside(lambda: threadpool_limits(2, "blas"))
    first, second = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as two:
        one.submit(first.__enter__).result()
        two.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        during = two.submit(blas).result()
        two.submit(second.__exit__, None, None, None).result()
        after = blas()
    aside(original.restore_original_limits)
    assert (during, after) == ({1}, {2})


@pytest.mark.parametrize("step", ["split", "prepare", "compute", "combine"])
def test_a_failure_stays_in_its_rows_and_is_retried(run, script, step):
    campaign = scripted_campaign()
    campaign["benchmark"] = {"method": "monte-carlo", "scenarios": 1000}
    script.cues[step] = fail
    results = run(campaign)
    assert results.missing == {("pool", "fast"): "failed"}
    assert not results.passed
    assert not results.damage
    for row in results.records:
        assert (row.value is None) == (row.label == "fast") == ("Error: on cue" in row.note)
    script.cues.clear()
    script.take()
    again = run(campaign)
    assert script.take()["compute"] == (0 if step == "combine" else 6)
    assert bits(again) == bits(run(campaign, "fresh"))


def test_runs_blamed_for_dead_workers_are_each_tried_alone(run, monkeypatch):
    def deliver(dispatcher, timeout):
        delivery = honest(dispatcher, timeout)
        if delivery and delivery.owner.entry.judged:
            blamed = delivery.owner.entry.label == "fast" or not delivery.owner.suspected
            if blamed and not delivery.owner.state.merged:
                return delivery._replace(result=KilledWorker("task", None, 3))
        return delivery

    right, honest = run(scripted_campaign(), "right"), Dispatcher.next
    monkeypatch.setattr(Dispatcher, "next", deliver)
    results = run(scripted_campaign())
    assert results.missing == {("pool", "fast"): "failed"}
    assert "workers died" in results.records[-1].note
    assert results.value_at_risk(0.9) == right.value_at_risk(0.9)


def test_a_figure_that_is_no_number_fails_its_run(run, monkeypatch):
    monkeypatch.setattr(validator.LossDistribution, "expected_loss", lambda self: np.nan)
    results = run(scripted_campaign(candidates=[]))
    assert results.missing == {("pool", "scripted"): "failed"}
    assert "not a number" in results.records[0].note


def test_an_obstacle_gives_not_applicable_rows(run):
    campaign = scripted_campaign(cases=[{"copula": "t", "dof": 5}])
    campaign["benchmark"] = {"method": "monte-carlo", "scenarios": 1000}
    results = run(campaign)
    rows = results.rows.query("label == 'fast'")
    assert set(rows.query("measure in ['var', 'es']")["verdict"]) == {"not-applicable"}
    assert set(rows["note"]) == {"It takes only the Gaussian copula."}
    assert not results.missing


def test_an_interrupted_run_goes_on_from_its_last_merged_part(run, script, monkeypatch, tmp_path):
    campaign = scripted_campaign({"parts": 40, "raw": True}, candidates=[])
    interrupt_at(monkeypatch, 20)
    with pytest.raises(KeyboardInterrupt):
        run(campaign)
    (status,) = api.status(tmp_path / "store").runs
    assert status.state == "started"
    assert 0.5 <= status.share < 1
    assert validator.open_results(tmp_path / "store").missing == {
        ("pool", "scripted"): "unfinished"
    }
    script.take()
    resumed = run(campaign)
    assert min(part for step, part in script.steps if step == "compute") == round(40 * status.share)
    assert bits(resumed) == bits(run(campaign, "fresh"))


@pytest.mark.parametrize(
    "method",
    [
        {"method": "monte-carlo", "sampler": "importance", "precision": 0.5, "contributions": True},
        {"method": "monte-carlo", "sampler": "sobol", "scenarios": 2500, "chunk_size": 1000},
        {"method": "wavelet-wynn"},
    ],
)
def test_real_methods_go_on_from_every_checkpoint(run, monkeypatch, method):
    def interrupted(run, part, result):
        receive(run, part, result)
        if run.state.begun and not (run.outcome or isinstance(result, float)):
            raise KeyboardInterrupt

    campaign = {"levels": [0.99], "benchmark": method, "case": [{"portfolio": "catalog:navas-2"}]}
    right, receive, results, stops = bits(run(campaign, "right")), Run.receive, None, 0
    monkeypatch.setattr(Run, "receive", interrupted)
    monkeypatch.setattr("validator.campaign.tasks._SECONDS_ALONE", 0)
    while results is None and stops < 200:
        try:
            results = run(campaign)
        except KeyboardInterrupt:
            stops += 1
    assert 2 <= stops < 200
    assert bits(results) == right


@pytest.mark.parametrize("suffix", [".checkpoint", ".rows"])
def test_a_damaged_checkpoint_is_named_and_not_used(run, monkeypatch, tmp_path, suffix):
    campaign = scripted_campaign({"parts": 12, "raw": True}, candidates=[])
    interrupt_at(monkeypatch, 3)
    with pytest.raises(KeyboardInterrupt):
        run(campaign)
    (path,) = [p for p in tmp_path.glob(f"store/*/*{suffix}") if p.stat().st_size][:1]
    path.write_bytes(bytes([path.read_bytes()[0] ^ 1]) + path.read_bytes()[1:])
    assert [damage.path for damage in api.verify(tmp_path / "store")] == [path]
    assert bits(run(campaign)) == bits(run(campaign, "fresh"))


def test_going_further_reuses_the_longest_run_that_is_not_too_long(run, script):
    def computed(parts):
        script.take()
        results = run(scripted_campaign({"parts": parts}, candidates=[]))
        count = script.take()["compute"]
        assert bits(results) == bits(run(scripted_campaign({"parts": parts}, []), f"new{parts}"))
        return count

    assert [computed(parts) for parts in (4, 12, 7, 12)] == [4, 8, 3, 0]


def test_more_scenarios_give_the_bits_of_a_fresh_run(run):
    def campaign(scenarios):
        benchmark = {"method": "monte-carlo", "scenarios": scenarios, "chunk_size": 1000}
        return {"benchmark": benchmark, "case": [{"portfolio": "catalog:masdemont-p1"}]}

    before = run(campaign(8500)).records[0].seconds
    longer = run(campaign(9100))
    assert bits(longer) == bits(run(campaign(9100), "fresh"))
    assert longer.records[0].seconds > before, "the time includes that of the reused chunks"


def test_recomputing_finds_a_method_that_no_longer_agrees(run, monkeypatch, tmp_path):
    def findings():
        return [(item.finding, item.detail) for item in api.recompute(tmp_path / "store")]

    run(scripted_campaign(candidates=[]))
    assert findings() == [("same", "the whole run")]
    with monkeypatch.context() as patch:
        patch.setattr(Scripted, "compute", lambda *_: {"mass": np.ones(8)})
        assert findings()[0][0] == "different"
        patch.setattr("validator.campaign.recheck._QUICK_SECONDS", 0)
        assert findings() == [("different", "chunk 1 of 6 is not what it was")]
    monkeypatch.setattr("validator.campaign.recheck._QUICK_SECONDS", 0)
    assert findings() == [("same", "3 of 6 chunks")]
    monkeypatch.setattr(Scripted, "revision", 2)
    assert findings()[0][0] == "skipped"
