import numpy as np
import pytest

from validator import InputError
from validator.api import load_campaign
from validator.campaign.source import built_in_names

BOOK = "catalog:homogeneous-5"
MONTE_CARLO = {"method": "monte-carlo"}


def campaign(**keys):
    return {"benchmark": MONTE_CARLO, "case": [{"name": "a", "portfolio": BOOK}]} | keys


def entries(**keys):
    return [run.entry for run in load_campaign(campaign(**keys)).runs if run.entry.judged]


def faults(source):
    with pytest.raises(InputError) as caught:
        load_campaign(source)
    return caught.value.faults


def test_defaults():
    loaded = load_campaign({"benchmark": MONTE_CARLO, "case": [{"portfolio": BOOK}]})
    assert (loaded.levels, loaded.tolerance) == ([0.99, 0.999], {"var": 0.01, "es": 0.02})
    assert [(case.name, case.seed) for case in loaded.cases] == [("homogeneous-5", 1)]


@pytest.mark.parametrize("name", built_in_names())
def test_built_in_campaigns_are_sound(name):
    assert load_campaign(name).runs


def test_sweeps_multiply_and_name_their_points():
    found = entries(
        candidate=[{"method": "monte-carlo", "scenarios": [1e3, 2000], "seed": range(2)}],
        case=[{"name": "a", "portfolio": BOOK, "copula": "t", "dof": np.array([4.0, 7.5])}],
    )
    assert list(dict.fromkeys(entry.case for entry in found)) == ["a dof=4", "a dof=7.5"]
    assert [(e.label, e.seed, e.settings["scenarios"]) for e in found[1:5]] == [
        ("monte-carlo scenarios=1000 seed=0", 0, 1000),
        ("monte-carlo scenarios=1000 seed=1", 1, 1000),
        ("monte-carlo scenarios=2000 seed=0", 0, 2000),
        ("monte-carlo scenarios=2000 seed=1", 1, 2000),
    ]
    assert len({entry.key for entry in found}) == 10


def test_lists_inside_tables_and_the_top_seed_sweep():
    laws = ["logistic", {"law": "t", "dof": [4, 5]}]
    cases = [
        {"name": "a", "portfolio": BOOK, "factor": {"law": "t", "dof": [4, 5]}, "seed": 9},
        {"name": "b", "portfolio": BOOK, "noise": laws, "seed": 9},
        {"name": "c", "portfolio": BOOK},
    ]
    assert [(entry.case, entry.seed) for entry in entries(case=cases, seed=[1, 2])] == [
        ("a factor.dof=4", 9),
        ("a factor.dof=5", 9),
        ("b noise=logistic", 9),
        ("b noise=t(dof=4)", 9),
        ("b noise=t(dof=5)", 9),
        ("c seed=1", 1),
        ("c seed=2", 2),
    ]


def test_repeated_methods_are_told_apart_by_their_settings():
    found = entries(
        benchmark={"method": "monte-carlo", "sampler": "importance"},
        candidate=[MONTE_CARLO, {"method": "monte-carlo", "sampler": "mlhs"}, MONTE_CARLO],
    )
    assert [entry.label for entry in found] == [
        "monte-carlo",
        "monte-carlo sampler=plain",
        "monte-carlo sampler=mlhs",
        "monte-carlo sampler=plain (2)",
    ]
    assert len({entry.key for entry in found}) == len({entry.path for entry in found}) == 4


def test_candidates_choose_cases_and_cases_choose_benchmarks():
    found = entries(
        candidate=[{"method": "monte-carlo", "label": "x", "cases": ["b*"]}],
        case=[
            {"name": "a", "portfolio": BOOK},
            {"name": "b1", "portfolio": BOOK, "benchmark": MONTE_CARLO | {"sampler": "sobol"}},
        ],
    )
    assert [(entry.case, entry.role, entry.settings["sampler"]) for entry in found] == [
        ("a", "benchmark", "plain"),
        ("b1", "benchmark", "sobol"),
        ("b1", "candidate", "plain"),
    ]


def test_a_key_follows_inputs_and_not_names():
    (first,) = entries()
    renamed = entries(case=[{"name": "z", "portfolio": BOOK}], tolerance={"var": 0.5})
    assert renamed[0].key == first.key
    changes = [
        {"seed": 2},
        {"levels": [0.9]},
        {"benchmark": MONTE_CARLO | {"sampler": "mlhs"}},
        {"case": [{"name": "a", "portfolio": "catalog:homogeneous-6"}]},
        {"case": [{"name": "a", "portfolio": BOOK, "copula": "t", "dof": 5}]},
    ]
    assert all(entries(**change)[0].family != first.family for change in changes)
    (longer,) = entries(benchmark=MONTE_CARLO | {"scenarios": 2e6})
    assert (longer.family, longer.key != first.key) == (first.family, True)


def test_every_fault_is_reported_at_once(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text(
        """
        level = [0.99]
        seed = -1
        [tolerance]
        var = 1
        [benchmark]
        method = "monte-carlo"
        scenarois = 1000
        sampler = "mhls"
        [[candidate]]
        method = "wavelet-win"
        [[candidate]]
        method = "monte-carlo"
        scenarios = [1000, 1500.5]
        cases = ["bok"]
        [[case]]
        name = "book"
        portfolio = "catalog:homogeneous-5"
        copola = "t"
        [[case]]
        portfolio = "catalog:ishitani-p9"
        """
    )
    found = faults(path)
    expected = [
        '"level" is not a key here. Did you mean "levels"?',
        "seed is -1; expected greater than or equal to 0.",
        "[tolerance]: var is 1; expected a fraction above 0 and below 1. Write 1% as 0.01.",
        '[benchmark]: "scenarois" is not a key here. Did you mean "scenarios"?',
        '"mhls"; expected "plain", "mlhs", "sobol" or "importance". Did you mean "mlhs"?',
        'Did you mean "wavelet-wynn"?',
        'candidate 2 ("monte-carlo"): scenarios is 1500.5; expected a whole number.',
        'cases holds "bok", which is no case. Did you mean "book"?',
        'case 1 ("book"): "copola" is not a key here. Did you mean "copula"?',
        'no book "ishitani-p9"',
    ]
    assert [[words in fault for fault in found].count(True) for words in expected] == [1] * 10
    assert len(found) == 10
    assert all(fault.startswith(str(path)) for fault in found)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"levels": [99.9]}, "Write 99.9% as"),
        ({"levels": []}, "expected fractions"),
        ({"levels": [float("nan")]}, "expected fractions"),
        ({"seed": True}, "expected a whole number"),
        ({"seed": [1, 1]}, "lists a value twice"),
        ({"tolerance": 0.01}, "expected a table"),
        ({"tolerance": {"cvar": 0.1}}, 'Did you mean "var"'),
        ({"case": []}, "there is no case"),
        ({"case": "book.csv"}, r"begin with \[\[case\]\]"),
        ({"case": [{"name": "a"}]}, "portfolio is missing"),
        ({"case": [{"name": " ", "portfolio": BOOK}]}, "expected some text"),
        ({"case": [{"portfolio": BOOK}] * 2}, "2 cases are called"),
        ({"case": [{"portfolio": BOOK, "dof": []}]}, "dof is an empty list"),
        ({"benchmark": [MONTE_CARLO]}, "expected one table"),
        ({"benchmark": MONTE_CARLO | {"seed": [1, 2]}}, "one benchmark"),
        ({"benchmark": {"metod": "monte-carlo"}}, 'Is "metod" meant'),
        ({"benchmark": {"method": 3}}, "expected a name"),
        ({"benchmark": MONTE_CARLO | {"scenarios": "1e6"}}, "expected a whole number"),
        ({"benchmark": MONTE_CARLO | {"scenarios": float("inf")}}, "expected a whole number"),
        ({"candidate": [MONTE_CARLO | {"label": "x"}] * 2}, 'two methods are labelled "x"'),
        ({"candidate": [MONTE_CARLO | {"lable": "x"}]}, 'Did you mean "label"'),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_campaign(campaign(**keys))


def test_too_many_runs_are_refused_without_being_made():
    wide = {"portfolio": BOOK, **dict.fromkeys(["pd", "lgd", "rho"], np.linspace(0, 1, 10_000))}
    assert "1,000,000,000,000 runs; the limit is 100,000" in faults(campaign(case=[wide]))[0]
    crossed = campaign(
        case=[{"portfolio": "absent.csv", "seed": range(400)}],
        candidate=[MONTE_CARLO | {"seed": range(250)}],
    )
    assert ["the limit is 100,000" in fault for fault in faults(crossed)] == [True]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("c.toml", b"seed = 1\nlevels = 99%", "line 2"),
        ("c.toml", b'[[case]]\nportfolio = "C:\\Users\\book.csv"', "single quotes"),
        ("c.toml", "# Société\n".encode("cp1252"), "line 1: not UTF-8"),
        ("book.csv", b"id,ead\n1,2", "validator init book.csv"),
    ],
)
def test_a_file_that_is_not_toml_is_refused(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    assert words in faults(tmp_path / name)[0]


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    assert 'Did you mean "topix"?' in faults("topics")[0]
    assert "cannot be read" in faults(tmp_path)[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_are_found_beside_the_campaign(tmp_path, encoding):
    (tmp_path / "book.csv").write_text("ead,pd,lgd,rho\n100,0.02,0.5,0.2\n")
    text = '[benchmark]\nmethod = "monte-carlo"\n[[case]]\nportfolio = "book.csv"\n'
    (tmp_path / "c.toml").write_text(text, encoding=encoding)
    (case,) = load_campaign(tmp_path / "c.toml").cases
    assert (case.name, case.case.portfolio.expected_loss) == ("book", 1.0)


def test_in_a_sweep_of_copulas_dof_goes_with_t_alone():
    case = {"name": "a", "portfolio": BOOK, "copula": ["gaussian", "t"], "dof": [4, 8]}
    assert [(one.name, one.case.dof) for one in load_campaign(campaign(case=[case])).cases] == [
        ("a copula=gaussian", None),
        ("a copula=t dof=4", 4),
        ("a copula=t dof=8", 8),
    ]


def test_a_matrix_written_as_lists_is_sent_to_a_file():
    case = {"portfolio": BOOK, "correlation": [[1, 0.5], [0.5, 1]]}
    assert "put a matrix in a file" in faults(campaign(case=[case]))[0]


@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ("measure,level,value\nvar,0.99,0.2\n", [0.2, 0.2]),
        ("case,measure,level,value\na,var,0.99,0.2\n", [0.2, 0.2]),
        ("case,measure,level,value\na,var,0.99,0.2\na seed=2,var,0.99,0.4\n", [0.2, 0.4]),
    ],
)
def test_an_engine_need_not_know_of_swept_seeds(tmp_path, rows, values):
    (tmp_path / "engine.csv").write_text(rows)
    engine = {"method": "external", "file": str(tmp_path / "engine.csv")}
    runs = load_campaign(campaign(seed=[1, 2], candidate=[engine])).runs
    assert [run.supplied["value"][0] for run in runs if run.supplied] == values
