import csv
import json
import re
import zlib

import numpy as np
import pytest
from PIL import Image

import vopcodec
from tests.data import ROOT, external
from tests.studies.support import fits_a_phone, open_points, run, save_clip, small_clip
from vopcodec.studies.peer_registry import USERS_PEERS

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


def rows_in(folder, **wanted):
    rows = csv.DictReader((folder / "results.csv").read_text().splitlines())
    return [row for row in rows if wanted.items() <= row.items()]


@pytest.fixture
def clips(tmp_path):
    for offset, name in enumerate(["<b>one", "$two$"]):
        save_clip(
            tmp_path / "clips" / name / "frames", tmp_path / "clips" / name / "masks", offset=9 * offset
        )
    return tmp_path / "clips"


def test_the_files_hold_real_sizes_and_qualities(clips, tmp_path, capsys, show):
    out, flags = tmp_path / "out", ["--codecs=classic,x264", "--qps=4,12", "--anchor=x264"]
    run("bench", *clips.iterdir(), "-o", out, *flags)
    video, masks = vopcodec.read_video(clips / "$two$/frames"), vopcodec.read_masks(clips / "$two$/masks")
    data = vopcodec.encode(video, masks, qp=4, gop=3)
    (row,) = rows_in(out, clip="$two$", codec="classic", q="4")
    assert int(row["bytes"]) == len(data)
    assert float(row["psnr"]) == pytest.approx(vopcodec.object_psnr(video, vopcodec.decode(data)[0], masks))
    assert (float(row["bpp"]), float(row["bitrate"])) == pytest.approx(
        (8 * len(data) / masks.size, 0.08 * len(data))
    )
    peer = rows_in(out, clip="$two$", codec="x264")
    assert {int(row["mask_bytes"]) for row in peer} == {len(vopcodec.encode(None, masks))}

    written = json.loads((out / "classic.json").read_text())
    assert written["name"] == "classic"
    assert {len(values) for values in written["results"].values()} == {2}
    mean = np.mean([float(row["bpp"]) for row in rows_in(out, codec="classic", q="12")])
    assert written["results"]["bpp"][0] == pytest.approx(mean)

    curves = [
        [(int(r["bytes"]), float(r["psnr"])) for r in rows]
        for rows in (peer, rows_in(out, clip="$two$", codec="classic"))
    ]
    page = show(out / "report.html")
    assert f"$two$\t{vopcodec.bd_rate(*curves):+.1f} %" in page.inner_text("table")
    assert "<b>one" in page.inner_text("table")
    assert page.locator(".plot > svg").count() == 3
    assert f"classic\t4\t{len(data):,}" in "".join(open_points(page))
    assert "Moon" in page.inner_text("body")
    assert fits_a_phone(page)
    assert rf"\$two\$ & ${vopcodec.bd_rate(*curves):+.1f}$\,\% & " in (out / "tables.tex").read_text()
    assert (out / "psnr.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in (out / "psnr-y.svg").read_text()

    first = (out / "results.csv").read_text()
    run("bench", *clips.iterdir(), "-o", out, *flags)
    assert "4 kept" in capsys.readouterr().out
    assert (out / "results.csv").read_text() == first
    run("bench", *clips.iterdir(), "-o", out, *flags, "--qps=5,12")
    assert "2 kept" in capsys.readouterr().out


def test_a_bad_clip_is_listed_and_the_rest_are_reported(clips, tmp_path):
    (clips / "$two$/masks/00001.png").write_bytes(b"broken")
    with pytest.raises(vopcodec.VopError, match=r"\$two\$ with classic: .*00001\.png"):
        run("bench", clips, "-o", tmp_path / "out", "--codecs=classic")
    assert json.loads((tmp_path / "out/classic.json").read_text())["clips"] == ["<b>one"]
    assert "00001.png" in (tmp_path / "out/report.html").read_text()


def test_whole_frames_must_be_asked_for(clips, tmp_path):
    frames = (clips / "$two$/frames").rename(tmp_path / "plain")
    with pytest.raises(vopcodec.VopError, match="no masks"):
        run("bench", frames, "-o", tmp_path / "out", "--codecs=x264")
    run("bench", frames, "-o", tmp_path / "out", "--codecs=x264", "--mask=none")
    assert {(row["mask_bytes"], row["fill"]) for row in rows_in(tmp_path / "out")} == {("0", "untouched")}


@pytest.fixture
def one(clips):
    """A clip's folder, video and masks."""
    folder = clips / "$two$"
    yield folder, vopcodec.read_video(folder / "frames"), vopcodec.read_masks(folder / "masks")
    USERS_PEERS.clear()


def test_options_on_a_name_reach_the_encoder(one, tmp_path, capsys):
    folder, video, masks = one
    names = "classic:boundary=pad:no-dc-ac-prediction,gop=2:q=3/9,classic:shape-error=128"
    run("bench", folder, "-o", tmp_path, "--codecs", names, "--qps=4,12", "--metrics=psnr,ssim")
    exact, _, lossy, _ = rows_in(tmp_path)
    data = vopcodec.encode(video, masks, qp=3, gop=2, boundary="pad", dc_ac_prediction=False)
    assert (int(exact["bytes"]), exact["wrong_mask_pixels"]) == (len(data), "0")
    assert min(float(exact["encode_seconds"]), float(exact["decode_seconds"])) > 0
    decoded, shapes = vopcodec.decode(vopcodec.encode(video, masks, qp=4, shape_error=128))
    assert int(lossy["wrong_mask_pixels"]) == (shapes != masks).sum() > 0
    assert float(lossy["psnr"]) == pytest.approx(vopcodec.object_psnr(video, decoded, masks, shapes))
    assert 0.8 < float(lossy["ssim"]) < 1
    assert "changes the masks" in capsys.readouterr().out
    assert "shape-error=128, SSIM" in (tmp_path / "tables.md").read_text()


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--codecs=modern:preset=quick", "in modern:preset=quick: --preset is 'quick'"),
        ("--codecs=modern:speed=1", "'speed'; it must be one of .*preset"),
        ("--codecs=classic:qp=3", "cannot have --qp"),
        ("--codecs=classic:dc-ac-prediction=maybe", "must be one of .*true"),
        ("--codecs=x264:q=a", "q is 'a'"),
        ("--codecs=x264:fill=red", "smooth, flat, untouched"),
        ("--codecs=x264:presett=slow", "libx264 has no option presett"),
        ("--metrics=vmaf", "one of psnr, ssim"),
        ("--anchor=av1", "--anchor is 'av1'"),
        ("--recorded=nowhere.json", "cannot read nowhere.json"),
    ],
)
def test_bad_flags_are_refused(one, tmp_path, flag, message):
    with pytest.raises(vopcodec.VopError, match=message):
        run("bench", one[0], "-o", tmp_path / "out", flag)
    assert not (tmp_path / "out/results.csv").exists()


def coarsened(video, q):
    planes = [plane // q * q for plane in video.planes]
    return zlib.compress(b"".join(plane.tobytes() for plane in planes)), vopcodec.Video(*planes)


def test_a_users_codec_gets_the_box_and_is_charged_for_the_masks(one, tmp_path):
    folder, video, masks = one
    seen = []

    def round_trip(shown, q, note):
        seen.append((shown.y.shape, note, len(coarsened(shown, q)[0])))
        return coarsened(shown, q)

    def with_masks(shown, shapes, q):
        return 1000 // q, lambda: (coarsened(shown, q)[1], shapes)

    vopcodec.register_codec("mine", round_trip, steps=[4, 16])
    vopcodec.register_codec("objects", with_masks, codes_masks=True)
    run("bench", folder, "-o", tmp_path, "--codecs=mine:note=x:fill=flat,objects", "--qps=4,10")
    mine, _, own, _ = rows_in(tmp_path)
    assert seen[0][:2] == ((3, 40, 56), "x")
    assert int(mine["bytes"]) == seen[0][2] + len(vopcodec.encode(None, masks))
    assert (own["bytes"], mine["decode_seconds"]) == ("250", "")
    expected = vopcodec.object_psnr(video, coarsened(video, 4)[1], masks)
    assert (float(mine["psnr"]), float(own["psnr"])) == pytest.approx((expected, expected))


@pytest.mark.parametrize(
    ("round_trip", "message"),
    [
        (lambda video, q: video, "must return a pair"),
        (lambda video, q: (b"1", video[:1]), "gave back <Video: 1"),
    ],
)
def test_a_users_codec_must_keep_its_side(one, tmp_path, round_trip, message):
    vopcodec.register_codec("mine", round_trip)
    with pytest.raises(vopcodec.VopError, match=message):
        run("bench", one[0], "-o", tmp_path, "--codecs=mine")
    with pytest.raises(vopcodec.VopError, match="cannot be called 'x265'"):
        vopcodec.register_codec("x265", round_trip)


def test_a_peer_carries_grey_alpha_in_a_second_stream(tmp_path, capsys):
    video, masks = small_clip()
    matte = np.where(masks, np.arange(64) * 4 + 3, 0).astype(np.uint8)
    (tmp_path / "clip").mkdir()
    for index, rgba in enumerate(np.concatenate([video.rgb(), matte[..., None]], axis=3)):
        Image.fromarray(rgba).save(tmp_path / f"clip/{index}.png")
    run("bench", tmp_path / "clip", "-o", tmp_path / "out", "--codecs=classic,vp9", "--grey-alpha")
    peer = rows_in(tmp_path / "out", codec="vp9")
    assert 0 < int(peer[-1]["mask_bytes"]) < int(peer[0]["mask_bytes"]) < int(peer[0]["bytes"])
    assert 20 < float(peer[-1]["psnr-alpha"]) < float(peer[0]["psnr-alpha"])
    assert "vp9, alpha" in capsys.readouterr().out


def record(path, **changes):
    paper = {"masks": "left out", "columns": ["bpp", "psnr"], "objects": {"$two$": [[0.5, 20], [2, 50]]}}
    whole = {"whole": {"$two$": [[1, 20], [4, 50]]}}
    path.write_text(
        json.dumps({"clips": {"$two$": {"frames": 3}}, "codecs": {"paper": paper | whole | changes}})
    )
    return f"--recorded={path}"


def test_recorded_curves_stand_as_peers(clips, one, tmp_path, capsys):
    out, masks = tmp_path / "out", one[2]
    flags = ["-o", out, "--codecs=classic", "--qps=4,12", record(tmp_path / "r.json")]
    with pytest.warns(vopcodec.VopWarning, match="left out.*<b>one"):
        run("bench", clips, *flags, "--also-whole")
    printed = capsys.readouterr().out
    for scope, least, beside in (("objects", 576, len(vopcodec.encode(None, masks))), ("whole", 1152, 0)):
        ours = [(int(row["bytes"]), float(row["psnr"])) for row in rows_in(out, codec="classic", scope=scope)]
        figure = vopcodec.bd_rate([(least + beside, 20), (4 * least + beside, 50)], ours)
        assert re.search(rf"classic +{scope}[ a-z]+paper +1 +{re.escape(f'{figure:+.1f}')} % +none", printed)
    with pytest.raises(vopcodec.VopError, match="recorded with frames 3, but the clip has 2"):
        run("bench", clips, *flags, "--frames=2")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"masks": None}, "whether its rates hold the masks"),
        ({"columns": ["bpp", "bytes", "psnr"]}, "the columns of paper"),
        ({"objects": {"a": [[1]]}}, "curve of a must be a list of points"),
        ({"objects": {"a": [[0, 30]]}}, "a rate of 0"),
        ({"objects": {"a": [[1, 30]]}}, 'no recorded "objects" curve of'),
    ],
)
def test_bad_records_are_refused(clips, tmp_path, changes, message):
    with pytest.raises(vopcodec.VopError, match=message):
        run(
            "bench", clips, "-o", tmp_path / "out", "--codecs=classic", record(tmp_path / "r.json", **changes)
        )


def test_the_recorded_x265_is_measured_again(tmp_path):
    """So the clip, the crop, the fill and the measures are those of the recorded points."""
    again = "x265-b:fill=smooth:q=23/30"
    flags = ["-o", tmp_path, "--codecs", again, "--recorded", ROOT / "recorded/large-clips.json"]
    run("bench", external("data/large/dog"), *flags)
    recorded, measured = (
        [(int(row["bytes"]), float(row["psnr"])) for row in rows_in(tmp_path, codec=codec)]
        for codec in ("x265-b-recorded", again)
    )
    assert abs(vopcodec.bd_rate(recorded, measured)) < 3
