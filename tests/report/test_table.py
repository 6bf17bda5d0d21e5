import pytest
from rich.cells import cell_len

import validator
from tests.support.scripted import scripted_campaign
from validator.report import text
from validator.report.progress import status_lines
from validator.store.status import RunStatus, Status


@pytest.mark.parametrize(
    ("value", "half_width", "shown"),
    [
        (0.152345, 0.004, "0.152"),
        (0.152345, 0.0012, "0.1523"),
        (1_234_567.8, 4000, "1,235,000"),
        (1_234_567.8, None, "1,234,568"),
        (0.152345678, None, "0.15235"),
        (0.152345678, 1e-15, "0.152346"),
        (152.3, 900, "150"),
        (0.0, None, "0"),
        (-1.5, 0.04, "-1.50"),
    ],
)
def test_figures_are_rounded_by_their_error(value, half_width, shown):
    ends = () if half_width is None else (value - half_width, value + half_width)
    assert text.amount(value, text.decimals(value, *ends)) == shown


@pytest.mark.usefixtures("script")
def test_a_narrow_table_stacks_its_figures_and_cuts_no_number(client):
    book = validator.Portfolio.from_loans(ead=[3e12], pd=0.01, lgd=1, rho=0.2)
    candidates = [{"parts": 1}, {"parts": 1, "label": "遅い", "bias": 1.015}]
    cases = [{"portfolio": book}, {"name": "t", "copula": "t", "dof": 4}]
    results = validator.run(scripted_campaign({"parts": 1}, candidates, cases), client=client)
    value = f"{results.value_at_risk(0.9, 'pool'):,.0f}"
    for width, blocks in (120, 1), (70, 2):
        lines = [line.plain for line in results.table(width)]
        assert sum(line.startswith("pool") for line in lines) == blocks
        assert max(map(cell_len, lines[:-1])) <= width
        assert any(value in line for line in lines)
        assert len({cell_len(line) for line in lines if line.endswith("ms")}) <= blocks
    assert lines.count("[1] It takes only the Gaussian copula.") == 1
    assert lines[-1] == "fast passes in 1 of 2 cases; 遅い fails in 1 of 2."


def test_the_time_to_go_follows_each_labels_cost_and_the_pace():
    runs = [
        RunStatus("a", "slow", "done", 1.0, 100.0),
        RunStatus("a", "quick", "done", 1.0, 2.0),
        RunStatus("b", "slow", "started", 0.25, 25.0),
        RunStatus("b", "quick", "waiting"),
        RunStatus("c", "slow", "waiting"),
    ]
    status = Status(runs, pace=3.0)
    assert status.remaining_seconds == pytest.approx((75 + 2 + 100) / 3)
    lines = status_lines(status)
    assert lines[:2] == [
        "Stopped before the end: 2 of 5 runs done, 1 started, 2 waiting.",
        "   25% done  b: slow",
    ]
    assert "About 59 s remaining." in lines
    assert Status(runs[3:]).remaining_seconds is None
