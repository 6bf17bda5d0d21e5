import os
import subprocess
import sys

KERNEL = """
from validator.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21))
"""


def test_a_truncated_cache_is_compiled_afresh(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def output():
        return subprocess.check_output([sys.executable, script], env=environment, text=True)

    assert output() == "42\n"
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(index.read_bytes()[:20])
    assert output() == "42\n"
