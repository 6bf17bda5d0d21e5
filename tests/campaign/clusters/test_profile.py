import re
import tomllib

import pytest

from tests.support.clusters import write_profile
from validator.campaign.clusters.profile import BatchProfile
from validator.campaign.clusters.profile_file import read_profile, templates
from validator.errors import InputError


@pytest.mark.parametrize("system", ["slurm", "pbs", "lsf", "sge"])
def test_a_template_reads_as_it_stands_and_shows_every_key(system, tmp_path):
    assert read_profile(system).system == system
    text = (templates() / f"{system}.toml").read_text()
    uncommented = re.sub(r"^# (\w+ = )", r"\1", text, flags=re.M)
    assert tomllib.loads(uncommented).keys() == BatchProfile.model_fields.keys()
    (tmp_path / "site.toml").write_text(uncommented)
    assert read_profile(tmp_path / "site.toml").account == "risk"


def test_the_running_template_finds_its_files_beside_it(tmp_path):
    (tmp_path / "site.toml").write_text((templates() / "running.toml").read_text())
    with pytest.raises(InputError, match=r"in \[tls\], ca is .*; there is no such file"):
        read_profile(tmp_path / "site.toml")
    for name in "ca.pem", "client.pem", "client.key":
        (tmp_path / name).touch()
    assert read_profile(tmp_path / "site.toml").tls.key == tmp_path / "client.key"


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("04:00:00", 14_400), ("1-00:00:30", 86_430), ("90m", 5_400), ("1.5 h", 5_400)],
)
def test_lengths_of_time(text, seconds, tmp_path):
    assert read_profile(write_profile(tmp_path, walltime=text)).walltime == seconds


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"wall_time": "1h"}, '"wall_time" is not a key here. Did you mean "walltime"?'),
        ({"driver.memroy": "1GB"}, '[driver], "memroy" is not a key here. Did you mean "memory"?'),
        ({"system": "slrum"}, 'system is "slrum"; expected one of slurm'),
        ({"cores": None}, "cores is missing"),
        ({"cores": True}, "cores is true; expected a whole number"),
        ({"jobs": 0}, "jobs is 0"),
        ({"memory": 16}, "memory is 16; expected a size with its unit"),
        ({"memory": "0GB"}, 'memory is "0GB"'),
        ({"walltime": "04:00"}, 'walltime is "04:00"; expected a length of time'),
        ({"queue": "a\nb"}, "expected a name without spaces"),
        ({"directives": ["-x\necho"]}, "expected one line"),
        ({"directives": "--qos=a"}, "expected a list"),
    ],
)
def test_a_wrong_key_or_value_is_named(keys, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        read_profile(write_profile(tmp_path, **keys))


def test_every_fault_is_reported_at_once(tmp_path):
    with pytest.raises(InputError) as caught:
        read_profile(write_profile(tmp_path, cores=0, memory="lots", job=2))
    assert len(caught.value.faults) == 3


def test_a_missing_or_broken_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match=re.escape(str(templates()))):
        read_profile(tmp_path / "absent.toml")
    (tmp_path / "site.toml").write_text("system: slurm")
    with pytest.raises(InputError, match="line 1"):
        read_profile(tmp_path / "site.toml")
