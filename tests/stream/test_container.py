"""The `.vop` container: what it keeps, what it costs, and what it does with damage."""

import resource
import subprocess
import sys
import warnings
from fractions import Fraction

import numpy as np
import pytest

import vopcodec
from tests.clips import assert_same_clip, moving_masks, moving_video
from vopcodec.base.varints import ByteReader, sized, varints
from vopcodec.stream.byte_source import ByteSource
from vopcodec.stream.vop import chunks
from vopcodec.stream.vop.index import walk
from vopcodec.stream.vop.names import pack_names, unpack_names
from vopcodec.stream.vop.palettes import pack_palette, unpack_palette


@pytest.fixture(scope="module")
def three_groups():
    return vopcodec.encode(moving_video(8, 32, 32), moving_masks(8, 32, 32), gop=3, qp=20)


def chunks_of(data):
    return walk(ByteSource(data), len(chunks.SIGNATURE))


def with_header(data, change):
    header = chunks_of(data)[0]
    payload = change(chunks.read_payload(ByteSource(data), header))
    return chunks.SIGNATURE + chunks.pack_chunk(chunks.HEADER, payload) + data[header.end :]


@pytest.mark.parametrize("profile", ["classic", "modern"])
def test_one_group_spends_at_most_48_bytes(profile):
    data = vopcodec.encode(moving_video(3, 352, 288, fps=24), moving_masks(3, 352, 288), profile=profile)
    info = vopcodec.info(data)
    assert 8 * len(data) - sum(sum(row["bits"].values()) for row in info["vops"]) <= 8 * 48


def test_the_format_of_the_clip_is_kept():
    names = ["b.1", "a", "\N{SNOWMAN}", "c", "d"]
    video = moving_video(fps="24000/1001", matrix="bt2020", full_range=True, pixel_aspect="4/3", names=names)
    decoded = vopcodec.decode(vopcodec.encode(video, gop=2))[0]
    assert (decoded.fps, decoded.matrix, decoded.full_range) == (Fraction(24000, 1001), "bt2020", True)
    assert (decoded.pixel_aspect, decoded.names) == (Fraction(4, 3), names)


@pytest.mark.parametrize(
    "names", [["in0098", "in0100", "in0102"], ["9", "10"], ["09", "9"], ["x"], ["", "3", "2"], ["a1b", "a1b"]]
)
def test_names_come_back(names):
    assert unpack_names(ByteReader(pack_names(names)), len(names)) == names


def test_palettes_come_back_and_the_usual_one_is_two_bytes():
    pascal = unpack_palette(ByteReader(varints(4 * 256 + 2)))
    assert pascal[:12] == bytes([0, 0, 0, 128, 0, 0, 0, 128, 0, 128, 128, 0]) and pascal[-3:] == bytes(
        [224, 224, 192]
    )
    assert len(pack_palette(pascal)) == 2
    for palette in (pascal[:9], np.random.default_rng(0).bytes(900), b""):
        assert unpack_palette(ByteReader(pack_palette(palette))) == palette


def test_every_cut_and_every_flipped_bit_is_refused(three_groups):
    flips = (
        three_groups[:at] + bytes([three_groups[at] ^ 1 << at % 8]) + three_groups[at + 1 :]
        for at in range(len(three_groups))
    )
    for damaged in (*flips, *(three_groups[:end] for end in range(len(three_groups))), three_groups + b"\0"):
        with pytest.raises(vopcodec.VopError):
            vopcodec.decode(damaged)


def test_groups_out_of_order_are_refused(three_groups):
    header, first, second, *_ = chunks_of(three_groups)
    swapped = (
        three_groups[: header.end]
        + three_groups[first.end : second.end]
        + three_groups[header.end : first.end]
    )
    with pytest.raises(vopcodec.VopError, match="damaged"):
        vopcodec.decode(swapped + three_groups[second.end :])


@pytest.mark.parametrize("with_index", [True, False])
@pytest.mark.parametrize("byte_in_chunk", [0, 1, 30])
def test_salvage_keeps_the_other_groups_in_their_places(three_groups, with_index, byte_in_chunk):
    found = chunks_of(three_groups)
    damaged = bytearray(three_groups if with_index else three_groups[: found[-1].offset])
    damaged[found[2].offset + byte_in_chunk] ^= 0x55
    with pytest.warns(vopcodec.VopWarning, match="lost: frames 3 to 5"):
        saved = list(vopcodec.open(damaged, salvage=True))
    whole = list(vopcodec.open(three_groups))
    assert_same_clip(saved[:3] + saved[6:], whole[:3] + whole[6:])
    assert not any(mask.any() for _, mask in saved[3:6])


def test_salvage_of_a_cut_file(three_groups):
    with pytest.warns(vopcodec.VopWarning, match="followed frame 5"):
        saved = vopcodec.open(three_groups[: chunks_of(three_groups)[3].offset + 9], salvage=True)
    assert_same_clip(saved, vopcodec.open(three_groups)[:6])


def test_seeking_reads_only_the_group_that_it_needs(three_groups):
    damaged = bytearray(three_groups)
    damaged[chunks_of(three_groups)[1].offset + 1] ^= 0xFF
    assert_same_clip(vopcodec.open(damaged)[3:], vopcodec.open(three_groups)[3:])


def test_what_is_unknown_is_refused_by_name_unless_it_is_optional():
    data = vopcodec.encode(moving_video(2))
    end = chunks_of(data)[0].end
    for optional in (
        with_header(data, lambda p: p + varints(99) + sized(b"abc")),
        data[:end] + chunks.pack_chunk(b"q", b"?") + data[end:],
    ):
        assert_same_clip(vopcodec.open(optional), vopcodec.open(data))
        assert sum(vopcodec.info(optional)["bits"].values()) == 8 * len(optional)
    for required, name in [
        (with_header(data, lambda p: p + varints(98) + sized(b"")), "feature 98"),
        (data[:end] + chunks.pack_chunk(b"Q", b"?") + data[end:], "kind 'Q'"),
        (b"VOP\x09" + data[4:], "version 9"),
    ]:
        with pytest.raises(vopcodec.VopError, match=name):
            vopcodec.decode(required)


def test_a_header_beyond_the_limits_is_refused_under_a_memory_cap(tmp_path):
    huge = with_header(vopcodec.encode(moving_video(1)), lambda p: p[:1] + varints(60000, 60000) + p[3:])
    (tmp_path / "huge.vop").write_bytes(huge)
    run = subprocess.run(
        [sys.executable, "-m", "vopcodec", "decode", "huge.vop", "-o", "out.y4m"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30)),
    )
    assert run.returncode == 1
    assert "60000x60000 is outside the limit" in run.stderr and "Traceback" not in run.stderr


def test_8k_frames_pass():
    y = np.zeros((2, 4320, 7680), np.uint8)
    y[:, 4200:, 7500:] = 200
    decoded, masks = vopcodec.decode(vopcodec.encode(vopcodec.Video(y), y > 0, background=31))
    assert np.array_equal(masks, y > 0)
    assert np.abs(decoded.y[1].astype(np.int16) - y[1]).max() < 8


@pytest.mark.parametrize("frames", [1, 3])
def test_a_progressive_file_can_be_cut_after_any_stage(frames):
    video = moving_video(frames)
    data = vopcodec.encode(video, intra_coder="progressive-dct", qp=2, gop=1)
    later = [chunk for chunk in chunks_of(data) if chunk.kind == chunks.STAGE]
    qualities = []
    for stages in range(1, later[-1].number):
        cut = data[: next(chunk.offset for chunk in later if chunk.number == stages + 1) + 3]
        assert_same_clip(vopcodec.open(cut, stages=stages), vopcodec.open(data, stages=stages))
        qualities.append(vopcodec.object_psnr(video, vopcodec.decode(cut, stages=stages)[0]))
        with pytest.raises(vopcodec.VopError, match=f"--stages {stages}"):
            vopcodec.decode(cut)
    qualities.append(vopcodec.object_psnr(video, vopcodec.decode(data)[0]))
    assert len(qualities) > 1 and (np.diff(qualities) > 0).all()


@pytest.mark.parametrize(
    "chosen",
    [{}, {"container": "m4v"}, {"profile": "modern"}, {"gop": 1}, {"gop": 16}, {"boundary": "fit"}],
    ids=str,
)
@pytest.mark.parametrize("frames", [30, 67])
def test_rate_control_is_within_five_percent(chosen, frames):
    video, masks = moving_video(frames, 80, 64), moving_masks(frames, 80, 64)
    for share in (0.8, 1.5):
        kbit_per_s = share * 8 * len(vopcodec.encode(video, masks, qp=4, **chosen)) * 30 / frames / 1000
        size = len(vopcodec.encode(video, masks, bitrate=kbit_per_s, **chosen))
        assert 8 * size * 30 / frames / 1000 == pytest.approx(kbit_per_s, rel=0.05)


@pytest.mark.parametrize(("bitrate", "why"), [(0.5, "even at QP 31"), (90_000, "even QP 1")])
def test_a_rate_out_of_reach_says_why(bitrate, why):
    with pytest.raises(vopcodec.VopError, match=why):
        vopcodec.encode(moving_video(30), moving_masks(30), bitrate=bitrate)
    with warnings.catch_warnings(record=True, action="always") as notes:
        vopcodec.encode(moving_video(5), moving_masks(5), bitrate=bitrate)
    assert why in str(notes[0].message)
