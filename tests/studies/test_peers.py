import json
import os
import sys

import av
import numpy as np
import pytest

import vopcodec
from tests.studies.support import small_clip
from vopcodec.studies.backgrounds import cropped, fill_background, window_round
from vopcodec.studies.peers import PEERS
from vopcodec.studies.recorded import rounded_once


def test_the_fill_keeps_the_object_and_fades_from_its_edge():
    plane, inside = np.full((4, 40), 200, np.uint8), np.tile(np.arange(40) < 5, (4, 1))
    plane[~inside] = 7
    assert fill_background(plane, inside, 100, 10)[0].tolist() == [
        *[200] * 5,
        *range(190, 100, -10),
        *[100] * 26,
    ]
    assert set(fill_background(plane, inside, 100, 0)[~inside]) == {100}


def test_the_crop_holds_the_objects_of_all_frames_with_their_chroma():
    video, objects = small_clip(size=(63, 47))[0], np.zeros((3, 47, 63), bool)
    objects[0, 5, 41] = objects[2, 13, 62] = True
    part = cropped(video, window_round(objects))
    assert np.array_equal(part.y, video.y[:, 4:20, 40:])
    assert np.array_equal(part.v, video.v[:, 2:10, 20:])


def test_chroma_is_averaged_before_it_is_rounded():
    rgb = np.zeros((2, 3, 3), np.uint8)
    rgb[..., 2] = [[1, 1, 255], [1, 3, 255]]  # U is 128.44, and once 129.32
    frame = rounded_once(vopcodec.Frame.from_rgb(rgb))
    assert (frame.y.tolist(), frame.u.tolist()) == ([[16, 16, 41]] * 2, [[129, 240]])


@pytest.mark.parametrize("name", [name for name in PEERS if name != "vvc"])
def test_peers_take_colour_and_grey_of_odd_sizes(name):
    video, _ = small_clip(size=(33, 13))
    for clip in (video, vopcodec.Video(video.y)):
        _, decode = PEERS[name].round_trip(clip, 10)
        for first, second in zip(clip.planes, decode().planes, strict=True):
            assert np.abs(first.astype(int) - second).mean() < 3
    assert PEERS[name].round_trip(video, 40)[0] < 400  # no encoder's banner is counted


# H.266 in 10 bits, two IDR pictures of 64x64. The headers were written field by field, and each slice is
# random bytes that happen to decode.
H266 = bytes.fromhex(
    "000000010079000902208000008204118805a6c3e030060860020000000100810000410208984080"
    "000000010041c401805a12b97dc30a1180042d3943e8986aae1d11fd1f9f80"
    "000000010041c40180e23917e4106fcd97e796de348faa348be04277725bb40080424de51280"
)
STAND_IN = """#!{python}
import json, pathlib, sys
flags = dict(zip(sys.argv[1::2], sys.argv[2::2]))
if flags.get("--preset") != "medium":
    sys.exit("no such preset")
flags["bytes"] = pathlib.Path(flags["--input"]).stat().st_size
pathlib.Path(sys.argv[0]).with_name("flags.json").write_text(json.dumps(flags))
pathlib.Path(flags["--output"]).write_bytes({stream!r})
"""


@pytest.mark.skipif(os.name != "posix", reason="the stand-in for vvencapp is a script")
def test_vvc_runs_the_program_and_decodes_its_stream(tmp_path, monkeypatch):
    video, round_trip = small_clip(frames=2, size=(50, 40))[0], PEERS["vvc"].round_trip
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(vopcodec.VopError, match="needs vvencapp on PATH"):
        round_trip(video, 31)
    (tmp_path / "vvencapp").write_text(STAND_IN.format(python=sys.executable, stream=H266))
    (tmp_path / "vvencapp").chmod(0o755)
    size, decode = round_trip(video, 31)
    flags = json.loads((tmp_path / "flags.json").read_text())
    assert {"--qp": "31", "--qpa": "0", "--size": "64x64", "bytes": 2 * 64 * 96}.items() <= flags.items()
    (tmp_path / "stream.vvc").write_bytes(H266)
    with av.open(tmp_path / "stream.vvc", format="vvc") as file:
        planes = [frame.planes[0] for frame in file.decode(video=0)]
    deep = np.stack([np.frombuffer(plane, "<u2").reshape(64, -1)[:40, :50] for plane in planes])
    assert size == len(H266)
    assert np.ptp(deep) > 100
    assert np.array_equal(decode().y, (deep + 2) >> 2)
    with pytest.raises(vopcodec.VopError, match="no such preset"):
        round_trip(video, 31, preset="quick")
    with pytest.raises(vopcodec.VopError, match="gave back 2 of 3 frames"):
        round_trip(small_clip()[0], 31)[1]()
