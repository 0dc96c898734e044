"""Compiled kernels are found again, and their cache can be missing, shared or broken."""

import os
import subprocess
import sys

import pytest
from llvmlite.binding import get_host_cpu_features

from tests.data import ROOT
from vopcodec.compiler import integers, portable
from vopcodec.compiler.fingerprint import fingerprint
from vopcodec.modern.texture.tools import padding

PROGRAM = """
import numpy as np
from vopcodec.compiler import cache
from vopcodec.stream.objects import find_boxes
cache.on_compile = lambda: print("compiled")
print(tuple(find_boxes(np.eye(40, dtype=np.uint8))[1]))
"""
COLD, WARM = "compiled\n(0, 0, 40, 40)\n", "(0, 0, 40, 40)\n"


def start(cache, **more):
    environment = {**os.environ, **dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))}
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM], env=environment | more, stdout=subprocess.PIPE, text=True
    )


def output(process):
    return process.communicate()[0]


def test_two_processes_fill_one_cache_and_a_damaged_one_heals_and_moves(tmp_path):
    assert all(output(process).endswith(WARM) for process in [start(tmp_path), start(tmp_path)])
    assert output(start(tmp_path)) == WARM
    for file in tmp_path.rglob("*.nbc"):
        data = file.read_bytes()
        file.write_bytes(data[:512] + bytes(512) + data[1024:])
    assert [output(start(tmp_path)) for _ in range(2)] == [COLD, WARM]
    (tmp_path / "moved").mkdir()
    (tmp_path / "vopcodec").rename(tmp_path / "moved" / "vopcodec")
    assert output(start(tmp_path / "moved")) == WARM


@pytest.mark.skipif(not portable.runs_on(get_host_cpu_features().flatten()), reason="no AVX2 here")
def test_portable_kernels_serve_any_processor_with_avx2_and_no_other(tmp_path):
    assert output(start(tmp_path, **portable.ENVIRONMENT)) == COLD
    assert output(start(tmp_path)) == WARM
    assert output(start(tmp_path, NUMBA_CPU_NAME="x86-64", NUMBA_CPU_FEATURES="+sse2")) == COLD


def test_it_works_with_nowhere_to_write(tmp_path):
    (tmp_path / "file").touch()
    assert output(start(tmp_path / "file" / "home")) == COLD


def test_the_hash_follows_what_helpers_in_other_files_name_and_no_more(monkeypatch):
    before = fingerprint(padding.pad_plane)
    monkeypatch.setattr(integers, "count_ones", None)
    assert fingerprint(padding.pad_plane) == before
    monkeypatch.setattr(integers, "leading_zeros", integers.trailing_zeros)
    assert fingerprint(padding.pad_plane) != before


ENDLESS = """
import ctypes, os, signal
from vopcodec.cli import main
from vopcodec.compiler import decorators

def compile_for_ever(*_):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    os.kill(os.getpid(), signal.SIGINT)
    ctypes.CDLL(None).sleep(600)  # like LLVM, it does not come back to Python

signal.signal(signal.SIGINT, signal.default_int_handler)
decorators._Entry._compiled = compile_for_ever
main.main()
"""


@pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")
def test_ctrl_c_is_answered_while_compiling(tmp_path):
    stream = ROOT / "tests" / "stored" / "classic-best.vop"
    command = [sys.executable, "-c", ENDLESS, "decode", stream, "-o", tmp_path / "out.y4m"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == 130 and "Traceback" not in done.stderr
    assert list(tmp_path.iterdir()) == []
