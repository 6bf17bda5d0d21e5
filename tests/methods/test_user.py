"""The user's own function: finding it, calling it, and making sense of what it returns."""

import pickle
import shutil
import statistics
import subprocess
import sys
from functools import partial

import numpy as np
import pandas
import pytest

import validator
from validator.errors import InputError, ValidatorError
from validator.inputs.functions import load_function
from validator.methods.base import Job
from validator.methods.user import UserMethod

#: EAD 100 and EL 2.
CASE = validator.Case(validator.Portfolio.from_loans(ead=[100], pd=0.02, lgd=1, rho=0.2))
JOB = Job(CASE, (0.95, 0.99), seed=7)


def solve(function, **options):
    return UserMethod(function=function, options=options).solve(JOB)


@pytest.mark.parametrize(
    "result",
    [
        validator.LossDistribution([0, 100], [0.98, 0.02]),
        ([0, 100], [0.98, 0.02]),
        {"loss": [0, 100], "probability": [0.98, 0.02]},
        pandas.DataFrame({"loss": [0, 100], "probability": [0.98, 0.02]}),
        np.repeat([0, 100], [49, 1]),
        pandas.Series([0.0] * 49 + [100.0]),
        {"el": 2, "var": [0, 100], "es": np.array([40, 100])},
        {"VaR": {0.95: 0, 0.99: 100}, "ES": pandas.Series({0.95: 40})},
        {0.95: {"es": 40}, 0.99: {"var": 100}},
        {("el", None): 2, ("es", 0.95): 40, ("var", 0.99): 100},
        {"ES 95%": 40, "var_0.99": 100},
        {"level": [0.99, 0.95], "var": [100, 0], "es": [100, 40]},
        pandas.DataFrame({"var": [0, 100], "es": [40, 100]}, index=[0.95, 0.99]),
        pandas.DataFrame({"level": [0.95, 0.99], "var": [0, 100], "es": [40, 100]}),
        pandas.DataFrame({"var": [0, 100], "es": [40, 100]}),
        pandas.DataFrame(
            {"measure": ["el", "es", "var"], "level": [None, 0.95, 0.99], "value": [2, 40, 100]}
        ),
    ],
)
def test_a_result_in_any_form(result):
    estimate = solve(lambda case, levels: result)
    assert estimate.figure("es", 0.95).value == pytest.approx(40)
    assert estimate.figure("var", 0.99).value == 100


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (lambda case, levels: {"var": [case.portfolio.total_ead] * len(levels)}, {}),
        (lambda book, alphas: {"var": dict.fromkeys(alphas, book.portfolio.total_ead)}, {}),
        (lambda portfolio: {("var", 0.99): portfolio.total_ead}, {}),
        (lambda levels, *, case: {("var", levels[1]): case.portfolio.total_ead}, {}),
        (lambda case, level: {"var": 100 * (level > 0.98)}, {}),
        (lambda case, levels, seed, extra=93: {("var", 0.99): seed + extra}, {}),
        (lambda case, levels, scale: {("var", 0.99): scale}, {"scale": 100}),
        (lambda *given, **options: {("var", given[1][1]): options["x"]}, {"x": 100}),
        (lambda case, levels=None, **options: {("var", levels[1]): options["x"]}, {"x": 100}),
    ],
)
def test_any_sensible_signature(function, options):
    assert solve(function, **options).figure("var", 0.99).value == 100


@pytest.mark.parametrize(
    ("result", "said"),
    [
        (None, "returned None"),
        ("fine", "returned 'fine'"),
        (12.5, "returned 12.5"),
        ([50, 100], r"shape \(2,\)"),
        (np.ones((20, 3)), r"shape \(20, 3\)"),
        (np.full(20, np.nan), "20 losses that are NaN"),
        (-np.ones(20), "mostly negative"),
        ({}, "no figure"),
        ({"var": [1, np.nan]}, "nan for var"),
        ({"var": [1, -2]}, "-2 for var"),
        ({"var": [1, "2"]}, "expected a finite number"),
        ({"var": [1, 2, 3]}, "3 values of var"),
        ({"var": 5}, "without a level"),
        ({"worst": 5}, "the key 'worst'"),
        ({0.99: 5}, "without the name of a measure"),
        ({"loss": [0, 1], "probability": [0.5, 0.2]}, "sums to 0.7"),
    ],
)
def test_nonsense_is_a_failure_that_says_what_came_back(result, said):
    with pytest.raises(ValidatorError, match=said) as caught:
        solve(lambda case: result)
    assert not isinstance(caught.value, InputError)


def test_an_exception_is_told_with_the_user_s_line():
    with pytest.raises(ValidatorError, match=r"raised ZeroDivisionError.*test_user.py, line \d+"):
        solve(lambda case: 1 / 0)
    with pytest.raises(ValidatorError, match="raised SystemExit"):
        solve(lambda case: sys.exit(3))


def test_doubtful_figures_get_notes():
    assert "ES is below VaR" in solve(lambda: {"var": [9, 9], "es": [8, 9]}).figure("es", 0.95).note
    assert "fractions of exposure" in solve(lambda: {"es": [0.4, 1]}).figure("es", 0.95).note


def test_the_function_cannot_change_the_case_of_other_runs():
    def vandal(case):
        case.portfolio.pd[:] = 1
        return {"el": 2}

    solve(vandal)
    assert CASE.portfolio.pd[0] == 0.02


def test_the_function_s_case_does_not_depend_on_what_other_runs_have_derived():
    def stressed(case):
        case.portfolio.loans.lgd[:] = 0.5
        return {"el": case.portfolio.expected_loss}

    assert CASE.portfolio.expected_loss == 2
    assert solve(stressed).figure("el").value == 1


def test_an_exception_in_the_standard_library_is_told_with_the_user_s_line():
    with pytest.raises(ValidatorError, match=r"StatisticsError.*\(test_user.py, line \d+\)"):
        solve(lambda case: statistics.mean([]))


@pytest.fixture
def folder(tmp_path):
    files = {
        "engine/model.py": "from . import parts\nimport engine.parts\n"
        "def run(case):\n    from lazy import amount\n"
        "    return {'el': parts.BASE + engine.parts.BASE + amount()}\n",
        "engine/parts.py": "BASE = 1\n",
        "lazy.py": "import functools\n@functools.cache\ndef amount():\n    return 1\n",
        "broken.py": "x = 1\nimport nothing_of_this_name\n",
        "syntax.py": "def run(:\n",
    }
    (tmp_path / "work/engine").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "work" / name).write_text(text)
    return tmp_path / "work"


def loaded(function, folder, **options):
    return load_function(UserMethod(function=function, options=options), folder)[0]


def test_an_edit_at_any_depth_changes_the_digest_and_the_result(folder):
    before = loaded("engine.model:run", folder)
    assert loaded("engine.model:run", folder).model_dump() == before.model_dump()
    (folder / "lazy.py").write_text("def amount():\n    return 2\n")
    after = loaded("engine.model:run", folder)
    assert after.code != before.code
    assert [method.solve(JOB).figure("el").value for method in (before, after)] == [3, 4]
    assert "lazy" not in sys.modules


def test_a_worker_needs_none_of_the_user_s_files(folder):
    methods = [
        loaded("engine.model:run", folder),
        loaded(partial(lambda x, case: {"el": x}, 4), folder),
    ]
    shutil.rmtree(folder)
    code = (
        "import pickle, sys; methods, job = pickle.load(sys.stdin.buffer); "
        "print(*(method.solve(job).figure('el').value for method in methods))"
    )
    command, sent = [sys.executable, "-c", code], pickle.dumps((methods, JOB))
    done = subprocess.run(command, input=sent, capture_output=True, cwd=folder.parent, check=True)
    assert done.stdout.split() == [b"3.0", b"4.0"]


def test_a_callable_s_digest_follows_what_it_refers_to(folder):
    def engine(mean):
        return lambda case: {"el": mean}

    codes = [loaded(engine(mean), folder).code for mean in (2, 2, 3)]
    assert codes[0] == codes[1] != codes[2]


@pytest.mark.parametrize(
    ("function", "options", "said"),
    [
        ("lazzy:amount", {}, 'Did you mean "lazy"'),
        ("lazy:amuont", {}, 'Did you mean "amount"'),
        ("engine.absent:run", {}, 'no module "engine.absent"'),
        ("engine.parts:BASE", {}, "expected a function"),
        ("broken:run", {}, r"ModuleNotFoundError.*broken.py, line 2"),
        ("syntax.py:run", {}, "SyntaxError"),
        ("a b:c", {}, 'expected "package.module:function"'),
        ("engine.model:run", {"scale": 2}, "unexpected keyword argument 'scale'"),
        (lambda case, levels, scale: 0, {}, "its parameter 'scale'"),
    ],
)
def test_a_function_that_cannot_be_called_is_bad_input(folder, function, options, said):
    with pytest.raises(InputError, match=said):
        loaded(function, folder, **options)
