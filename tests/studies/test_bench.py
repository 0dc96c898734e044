import csv
import json

import numpy as np
import pytest

import vopcodec
from tests.data import external
from tests.studies.support import run, save_clip, small_clip
from vopcodec.studies.peers import PEERS, fill_background

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")


def rows_in(folder, **wanted):
    rows = csv.DictReader((folder / "results.csv").read_text().splitlines())
    return [row for row in rows if wanted.items() <= row.items()]


def test_the_fill_keeps_the_object_and_fades_from_its_edge():
    plane, inside = np.full((4, 40), 200, np.uint8), np.tile(np.arange(40) < 5, (4, 1))
    plane[~inside] = 7
    assert fill_background(plane, inside, 100, 10)[0].tolist() == [
        *[200] * 5,
        *range(190, 100, -10),
        *[100] * 26,
    ]
    assert set(fill_background(plane, inside, 100, 0)[~inside]) == {100}


@pytest.mark.parametrize("name", PEERS)
def test_peers_take_colour_and_grey_of_odd_sizes(name):
    video, _ = small_clip(size=(33, 13))
    for clip in (video, vopcodec.Video(video.y)):
        _, decoded = PEERS[name].round_trip(list(clip), 10)
        for source, result in zip(clip, decoded, strict=True):
            for first, second in zip(source.planes, result.planes, strict=True):
                assert np.abs(first.astype(int) - second).mean() < 3
    assert PEERS[name].round_trip(list(video), 40)[0] < 400  # no encoder's banner is counted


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
    assert page.locator(".plot > svg").count() == 2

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


def test_x265_comes_close_to_an_independent_measurement(tmp_path):
    expected = json.loads(external("data/peers.json").read_text())["clips"]["highway"]["curves"]["x265"]
    run("bench", external("data/clips/highway"), "-o", tmp_path, "--codecs=x265")
    measured = [(int(r["bytes"]) - int(r["mask_bytes"]), float(r["psnr"])) for r in rows_in(tmp_path)]
    assert abs(vopcodec.bd_rate(expected, measured)) < 5
