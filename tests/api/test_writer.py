"""A Writer loses no work."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import vopcodec
from tests.clips import moving_masks, moving_video

VIDEO, MASKS = moving_video(4), moving_masks(4)
SCRIPT = """
import os, sys, numpy as np, vopcodec
def fill(out):
    for k in range(20):
        out.write(None, np.full((16, 16), k + 1, np.uint8))
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.vop"


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failed_block_leaves_what_was_there(path, failure):
    path.write_bytes(b"before")
    with pytest.raises(failure), vopcodec.Writer(path) as writer:
        writer.write(VIDEO[0], MASKS[0])
        raise failure
    assert [(file.name, file.read_bytes()) for file in path.parent.iterdir()] == [("a.vop", b"before")]


def test_a_refused_frame_is_left_out_and_the_rest_is_kept(path):
    refused = [
        (moving_video(1, 32, 32)[0], MASKS[0, :32, :32], None, "began with a 64x48"),
        (VIDEO[0], None, None, "keep them alike"),
        (VIDEO[0], MASKS[0] / 2, None, "booleans or integers"),
        (VIDEO[0], MASKS[0], "n" * 2000, "shorten it"),
        (VIDEO[0], MASKS[0], "\ud800", "not valid Unicode"),
    ]
    with vopcodec.Writer(path, gop=2, background=20) as writer:
        with pytest.raises(vopcodec.VopError, match="needs masks"):
            writer.write(VIDEO[0])
        for pair in zip(VIDEO, MASKS, strict=True):
            writer.write(*pair)
            for frame, mask, name, message in refused:
                with pytest.raises(vopcodec.VopError, match=message):
                    writer.write(frame, mask, name=name)
    assert path.read_bytes() == vopcodec.encode(VIDEO, MASKS, gop=2, background=20)


def test_threads_may_share_a_writer(path):
    with vopcodec.Writer(path, gop=5) as writer, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: writer.write(None, np.full((32, 32), k, np.uint8), name=k), range(1, 61)))
    with vopcodec.open(path) as clip:
        values = [int(mask[0, 0]) for _, mask in clip]
        assert sorted(values) == list(range(1, 61))
        assert clip.names == list(map(str, values))


def test_a_dropped_writer_keeps_its_frames_and_warns(path):
    writer = vopcodec.Writer(path)
    writer.write(VIDEO[0], MASKS[0])
    with pytest.warns(vopcodec.VopWarning, match="never closed"):
        del writer
    assert path.read_bytes() == vopcodec.encode(VIDEO[:1], MASKS[:1])


@pytest.mark.parametrize(
    ("script", "warns"),
    [
        ("out = vopcodec.Writer('a.vop', gop=8); fill(out)", True),
        (
            "with vopcodec.Writer('a.vop', gop=8) as out:\n"
            "    fill(out)\n"
            "    if os.fork() == 0: sys.exit()\n"
            "    os.wait()",
            False,
        ),
    ],
    ids=["never closed", "a child exits"],
)
def test_the_end_of_a_process_loses_nothing(path, script, warns):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT + script], cwd=path.parent, capture_output=True, text=True, check=True
    )
    assert ("never closed" in done.stderr) == warns
    assert os.listdir(path.parent) == ["a.vop"]
    assert vopcodec.decode(path)[1][:, 0, 0].tolist() == list(range(1, 21))


@pytest.mark.parametrize("mode", [0o600, 0o444, 0o664])
def test_overwriting_keeps_the_mode(path, mode):
    path.touch()
    path.chmod(mode)
    with vopcodec.Writer(path) as writer:
        writer.write(None, MASKS[0])
        assert all(file.stat().st_mode & 0o077 & ~mode == 0 for file in path.parent.iterdir())
    assert (path.stat().st_mode & 0o777, len(vopcodec.open(path))) == (mode, 1)
