"""Compiled kernels are found again, and their cache can be missing, shared or broken."""

import os
import subprocess
import sys

from vopcodec.base import kernel_cache

PROGRAM = """
import numpy as np
from vopcodec.base import kernel_cache
from vopcodec.stream.objects import find_boxes
kernel_cache.on_compile = lambda: print("compiled")
print(tuple(find_boxes(np.eye(40, dtype=np.uint8))[1]))
"""
COLD, WARM = "compiled\n(0, 0, 40, 40)\n", "(0, 0, 40, 40)\n"


def start(cache):
    environment = {**os.environ, **dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))}
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], env=environment, stdout=subprocess.PIPE, text=True
    )


def output(process):
    return process.communicate()[0]


def test_two_processes_fill_one_cache_and_a_cut_one_heals(tmp_path):
    assert all(output(process).endswith(WARM) for process in [start(tmp_path), start(tmp_path)])
    assert output(start(tmp_path)) == WARM
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert [output(start(tmp_path)) for _ in range(3)] == [COLD, COLD, WARM]


def test_it_works_with_nowhere_to_write(tmp_path):
    (tmp_path / "file").touch()
    package = kernel_cache._ROOT / "vopcodec"
    assert output(start(tmp_path / "file" / "home")) == COLD
    assert not list(package.rglob("*.nbi"))


def test_the_hash_covers_what_a_kernel_imports_and_not_the_command_line():
    covered = kernel_cache._with_imports("vopcodec.classic.syntax.parser")
    assert {
        "vopcodec.classic.tables.shape",
        "vopcodec.classic.syntax.modes",
        "vopcodec.base.vectors",
    } <= covered
    assert not any(".cli" in name for name in covered)
