"""Tables and kernels are set up at their first use, which several threads may reach at once."""

import subprocess
import sys

import pytest

from tests.data import ROOT

PROGRAM = """
import sys, threading
from concurrent.futures import ThreadPoolExecutor
import vopcodec

THREADS = 8
sys.setswitchinterval(1e-5)
together = threading.Barrier(THREADS)

def decoded():
    return vopcodec.decode(sys.argv[1])[0].y.tobytes()

def decoded_together(_):
    together.wait()
    return decoded()

with ThreadPoolExecutor(THREADS) as pool:
    results = set(pool.map(decoded_together, range(THREADS)))
assert results == {decoded()}
"""


@pytest.mark.parametrize("name", ["modern-medium", "classic-best", "intra-wavelet-pvq"])
def test_threads_that_start_together_decode_alike(name):
    stream = ROOT / "tests" / "stored" / f"{name}.vop"
    done = subprocess.run([sys.executable, "-c", PROGRAM, stream], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
