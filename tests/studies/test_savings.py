import csv
import json
import shutil

import numpy as np
import pytest
from PIL import Image

import vopcodec
from tests.data import ROOT
from tests.studies.support import OWN_PADDING, fits_a_phone, open_points, run, save_clip, small_clip
from vopcodec import Video, VopError

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
QUICK = {"tools": ["bbm"], "qps": [3, 8, 20]}


def boundary_pixels(inside, box):
    left, top, width, height = box
    found = np.zeros_like(inside)
    for y in range(top, top + height, 8):
        for x in range(left, left + width, 8):
            block = np.s_[max(y, 0) : max(y + 8, 0), max(x, 0) : max(x + 8, 0)]
            found[block] = inside[block] & (inside[block].sum() < 64)
    return found


@pytest.mark.parametrize(
    ("tool", "keywords"),
    [("bbm", {}), ("best", {}), ("sadct", {"shape_error": 96}), ("fit", {"conditions": "default"})],
)
def test_each_point_can_be_made_again_with_encode_decode_and_info(tool, keywords):
    video, masks = small_clip()
    results = vopcodec.savings(video, masks, tools=[tool], qps=[5], search_range=8, **keywords)
    paper = {} if "conditions" in keywords else {"quantizer": "mpeg", "dc_ac_prediction": False}
    shared = {**paper, "qp": 5, "search_range": 8, "shape_error": keywords.get("shape_error", 0)}
    assert len(results["points"]) == 4
    for point in results["points"]:
        gop = 1 if point["case"] == "I" else 3
        data = vopcodec.encode(video, masks, boundary=point["tool"], gop=gop, **shared)
        decoded, shapes = vopcodec.decode(data)
        rows = [row for row in vopcodec.info(data)["vops"] if row["frame"] or point["case"] == "I"]
        errors = []
        for row in rows:
            frame, label = row["frame"], row["object"]
            alone, shape = vopcodec.decode(data, object=label)
            counted = boundary_pixels(shape[frame] == label, row["box"]) & (masks[frame] == label)
            errors += (video.y[frame][counted].astype(int) - alone.y[frame][counted]).tolist()
        assert point["bits"] == sum(row["bits"]["luma_boundary"] for row in rows)
        assert (point["vops"], point["pixels"], point["file_bytes"]) == (len(rows), len(errors), len(data))
        assert point["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(np.square(errors))))
        assert point["object_psnr"] == pytest.approx(vopcodec.object_psnr(video, decoded, masks, shapes))


def test_bd_rates_are_those_of_the_points_on_any_number_of_threads():
    results = vopcodec.savings(*small_clip(), tools="sadct")
    for name, rate, quality in [
        ("bd_rate", "bits", "psnr"),
        ("bd_rate_whole_file", "file_bytes", "object_psnr"),
    ]:
        pad, sadct = (
            [(p[rate], p[quality]) for p in results["points"] if (p["case"], p["tool"]) == ("I", tool)]
            for tool in ("pad", "sadct")
        )
        assert results[name]["I"]["sadct"] == vopcodec.bd_rate(pad, sadct) < 0
    assert vopcodec.savings(*small_clip(), tools="sadct", jobs=2) == results


@pytest.mark.parametrize(
    ("stage", "second"), [("horizontal", (0, 8)), ("vertical", (8, 0)), ("diagonal", (8, 8))]
)
def test_merges_are_counted_by_stage(stage, second):
    masks = np.zeros((1, 16, 16), bool)
    masks[0, 0, 0] = masks[0, second[0], second[1]] = True
    results = vopcodec.savings(Video(np.full((1, 16, 16), 99, np.uint8)), masks, tools=["fit"], qps=[8])
    none = {"horizontal": 0, "vertical": 0, "diagonal": 0}
    assert results["blocks"]["I"] == {"object": 2, "boundary": 2, "merged": 1, **none, stage: 1}


def test_a_long_clip_has_one_i_vop_and_frame_step_thins_it():
    video, masks = small_clip(frames=1)
    long = Video(video.y.repeat(140, axis=0)), (masks == 1).repeat(140, axis=0)
    results = vopcodec.savings(*long, tools=["bbm"], qps=[20], frame_step=2)
    assert {point["case"]: point["vops"] for point in results["points"]} == {"I": 70, "P": 69}
    assert results["clip"]["fps"] == 15


@pytest.mark.parametrize(
    ("change", "keywords", "case", "reason"),
    [
        (lambda video, masks: (video, np.ones_like(masks)), {}, "I", "no boundary blocks"),
        (lambda video, masks: (video, 0 * masks), {}, "I", "masks are empty"),
        (lambda video, masks: (video[:1], masks[:1]), {}, "P", "no P-VOPs"),
        (lambda video, masks: (video, masks), {"qps": [8]}, "I", "needs 2 or more"),
        (lambda video, masks: (Video(0 * video.y), masks), {}, "P", "no bits or no error"),
    ],
)
def test_a_missing_figure_has_a_reason(change, keywords, case, reason):
    results = vopcodec.savings(*change(*small_clip()), **{**QUICK, **keywords})
    assert json.loads(json.dumps(results, allow_nan=False))["bd_rate"][case]["bbm"] is None
    assert reason in results["remarks"]["bd_rate"][case]["bbm"]


@pytest.mark.parametrize(
    "keywords", [{"tools": ["magic"]}, {"qps": "2,x"}, {"qps": [32]}, {"qps": []}, {"conditions": "mine"}]
)
def test_bad_settings_are_refused_by_name(keywords):
    with pytest.raises(VopError, match=next(iter(keywords))):
        vopcodec.savings(*small_clip(), **keywords)


@pytest.fixture
def clip(tmp_path):
    frames = tmp_path / "<img src=x onerror=alert(1)>$x$"
    save_clip(frames, tmp_path / "masks")
    np.save(tmp_path / "masks/all.npy", small_clip()[1])  # a palette would add to the files' bytes
    return frames, "--mask", tmp_path / "masks/all.npy"


def test_the_verb_writes_what_the_function_returns(clip, tmp_path, capsys):
    files = {
        flag: tmp_path / f"out.{kind}" for flag, kind in [("json", "json"), ("csv", "csv"), ("plot", "png")]
    }
    run(
        "savings", *clip, "--tools=bbm", "--qps=3,8,20", *(f"--{flag}={path}" for flag, path in files.items())
    )
    results = vopcodec.savings(vopcodec.read_video(clip[0]), vopcodec.read_masks(clip[2]), **QUICK)
    assert json.loads(files["json"].read_text()) == results
    rows = list(csv.DictReader(files["csv"].read_text().splitlines()))
    assert [int(row["bits"]) for row in rows] == [point["bits"] for point in results["points"]]
    assert Image.open(files["plot"]).format == "PNG"
    printed = capsys.readouterr().out
    assert f"{results['bd_rate']['P']['bbm']:+.1f} %" in printed
    assert printed.count("DC/AC prediction off") == 2


@pytest.mark.parametrize(("kind", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_still_gets_a_plot_and_reasons(clip, tmp_path, capsys, kind, start):
    run("savings", *clip, "--tools=bbm", "--frames=1", "--plot", tmp_path / f"plot.{kind}")
    assert (tmp_path / f"plot.{kind}").read_bytes().startswith(start)
    assert "there are no P-VOPs" in capsys.readouterr().out


def test_a_bad_output_leaves_no_other(clip, tmp_path):
    with pytest.raises(VopError, match="does not exist"):
        run("savings", *clip, "--json", tmp_path / "out.json", "--report", tmp_path / "no/out.html")
    assert {path.name for path in tmp_path.iterdir()} == {clip[0].name, "masks"}


def test_the_example_padding_is_a_tool(clip, tmp_path):
    output = tmp_path / "out.json"
    run("savings", *clip, "--plugin", OWN_PADDING, "--tools=nearest,nearest+bbm", "--json", output)
    figures = json.loads(output.read_text())["bd_rate"]["I"]
    assert len({0, figures["nearest"], figures["nearest+bbm"]}) == 3


def test_the_report_in_a_browser(clip, tmp_path, show):
    cup = ["--mask", ROOT / "shapes/cup_cif", "--frames=2"]
    clip = (shutil.copy(ROOT / "sequences/cup_cif.y4m", tmp_path / f"{clip[0].name}.y4m"), *cup)
    run("savings", *clip, "--tools=bbm", "--report", tmp_path / "report.html")
    page = show(tmp_path / "report.html")
    assert page.inner_text("h1").endswith(clip[0].name)
    assert [page.locator(part).count() for part in ("img", "table", ".plot > svg")] == [0, 3, 4]
    joins = page.get_attribute(".joins", "d").count("M")
    assert joins > 0
    assert all(
        words in page.inner_text("body") for words in ("Moon and J.-H. Kweon", "turned by 180 degrees")
    )
    assert open_points(page)[0].count("\nbbm\t") == 10
    assert fits_a_phone(page)
    assert f"{joins} merged away" in page.inner_text("body")
    assert page.locator(".vop .boundary").bounding_box()["width"] > 100


def test_many_clips_get_a_row_each_and_the_mean(tmp_path, capsys, show):
    for offset, (name, frames) in enumerate({"a_1": 3, "b": 3, "still": 1}.items()):
        folder = tmp_path / "clips" / name
        save_clip(folder / "frames", folder / "masks", offset=9 * offset, frames=frames)
    files = {kind: tmp_path / f"out.{kind}" for kind in ("json", "csv", "latex", "report")}
    files["report"] = tmp_path / "out.html"
    flags = ["--tools=bbm", "--qps=3,8,20", *(f"--{kind}={path}" for kind, path in files.items())]
    run("savings", *sorted((tmp_path / "clips").iterdir()), *flags)
    written, printed = json.loads(files["json"].read_text()), capsys.readouterr().out
    alone = vopcodec.savings(
        vopcodec.read_video(tmp_path / "clips/b/frames"),
        vopcodec.read_masks(tmp_path / "clips/b/masks"),
        **QUICK,
    )
    assert written["clips"]["b"]["bd_rate"] == alone["bd_rate"]
    i, p = ([each["bd_rate"][case]["bbm"] for each in written["clips"].values()] for case in "IP")
    means = np.mean(i), np.mean(p[:2])
    assert [written["bd_rate"][case]["bbm"] for case in "IP"] == pytest.approx(means)
    assert "mean {:+.1f} % {:+.1f} %".format(*means) in " ".join(printed.split())
    assert "still, boundary luma P (bbm): there are no P-VOPs" in printed
    assert rf"a\_1 & ${i[0]:+.1f}$\,\% & ${p[0]:+.1f}$\,\% \\" in files["latex"].read_text()
    assert {row["clip"] for row in csv.DictReader(files["csv"].read_text().splitlines())} == {
        "a_1",
        "b",
        "still",
    }
    page = show(files["report"])
    assert len(open_points(page)) == 3
    assert fits_a_phone(page)

    (tmp_path / "clips/b/masks/00001.png").write_bytes(b"broken")
    with pytest.raises(VopError, match=r"^b: .*00001\.png"):
        run("savings", tmp_path / "clips", "--tools=bbm", "--qps=8")
