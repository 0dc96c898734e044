"""With VOPCODEC_PLAIN=1 the same source runs as Python, compiles nothing, and gives the same bytes."""

import json
import os
import subprocess
import sys

import pytest

import vopcodec
from tests.data import ROOT
from tools import stored_streams
from vopcodec.media.synthetic import sample_clip

PRELUDE = """
import numba, vopcodec
def refuse(*_): raise SystemExit("something was compiled")
numba.core.dispatcher.Dispatcher.compile = refuse
"""


def printed_in_plain_mode(program):
    command, environment = [sys.executable, "-c", PRELUDE + program], os.environ | {"VOPCODEC_PLAIN": "1"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("name", ["classic-best.vop", "grey.m4v", "modern-medium.vop", "intra-hc-btc.vop"])
def test_a_stored_stream_decodes_alike(name):
    program = f"from tools.stored_streams import *; print(fingerprint(FOLDER / {name!r}))"
    assert printed_in_plain_mode(program) == json.loads(stored_streams.HASHES.read_text())[name]


@pytest.mark.parametrize("settings", [{"boundary": "bbm"}, {"profile": "modern", "preset": "fast"}], ids=str)
def test_the_encoder_writes_the_same_bytes(settings):
    program = f"""
from vopcodec.media.synthetic import sample_clip
print(vopcodec.encode(*sample_clip(48, 32, 2), **{settings}).hex())
"""
    assert printed_in_plain_mode(program) == vopcodec.encode(*sample_clip(48, 32, 2), **settings).hex()
