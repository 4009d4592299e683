"""Compiled kernels are cached wherever that can be done safely."""

import os
import subprocess
import sys

KERNEL = """
import sys
from ensloc.core.arrays import compiled

@compiled
def twice(x):
    return x + x

for number in map(eval, sys.argv[1:]):
    assert twice(number) == 2 * number and type(twice(number)) is type(number)
print(sum(twice.stats.cache_hits.values()))
"""


def start(script, *numbers, **environment):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    command = [sys.executable, script, *numbers]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def test_many_at_once_with_neither_the_install_nor_the_home_writable(tmp_path):
    script, blocked = tmp_path / "kernel.py", tmp_path / "__pycache__"
    script.write_text(KERNEL)
    blocked.touch()  # a file in the way stops root too
    places = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(tmp_path)}
    numbers = ["1", "1.5", "1j"]
    for process in [start(script, number, **places) for number in numbers]:
        assert process.communicate()[0] == "0\n"
    assert start(script, *numbers, **places).communicate()[0] == "3\n"

    (folder,) = tmp_path.glob("ensloc-kernels-*")
    folder.chmod(0o777)  # so anyone could have put code there
    assert start(script, "1", **places).communicate()[0] == "0\n"
