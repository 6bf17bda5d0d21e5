import os
import subprocess
import sys

KERNEL = """
from neighbour import times
from validator.compiled import kernel

@kernel
def double(x):
    return times(x)

print(double(21))
"""


def test_a_truncated_or_stale_cache_is_compiled_afresh(tmp_path):
    neighbour = "from validator.compiled import inlined\ntimes = inlined(lambda x: {} * x)"
    (tmp_path / "neighbour.py").write_text(neighbour.format(2))
    script = tmp_path / "script.py"
    script.write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def output():
        return subprocess.check_output([sys.executable, script], env=environment, text=True)

    assert output() == "42\n"
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:20])
    assert output() == "42\n"
    (tmp_path / "neighbour.py").write_text(neighbour.format(10))
    assert output() == "210\n"
