"""The command line, run as users run it."""

import csv
import json
import os
import pty
import re
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image

import vopcodec
from tests.data import ROOT, external

COMMAND = [sys.executable, "-m", "vopcodec"]
PAIR = f"{ROOT}/sequences/pair_sif.y4m --mask {ROOT}/shapes/pair_sif"
CAT = f"{ROOT}/sequences/cat_qcif.yuv --mask {ROOT}/shapes/cat_qcif.seg"


@pytest.fixture
def run(tmp_path):
    def run(line, succeeds=True, **how):
        done = subprocess.run([*COMMAND, *line.split()], cwd=tmp_path, capture_output=True, text=True, **how)
        assert (done.returncode == 0) == succeeds, done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout if succeeds else done.stderr

    return run


@pytest.mark.parametrize(
    "flags", ["", "--profile modern --gop 4 --jobs 2", "--background 20 --shape-error 64"]
)
def test_encode_decode_and_info_agree(run, tmp_path, flags):
    said = run(f"encode {PAIR} -o a.vop --recon recon.y4m --stats stats.csv {flags}")
    run("decode a.vop -o out.y4m --mask-out masks")
    assert (tmp_path / "out.y4m").read_bytes() == (tmp_path / "recon.y4m").read_bytes()
    source, masks = (
        vopcodec.read_video(ROOT / "sequences/pair_sif.y4m"),
        vopcodec.read_masks(ROOT / "shapes/pair_sif"),
    )
    decoded_masks = vopcodec.read_masks(tmp_path / "masks")
    wrong = np.count_nonzero(masks != decoded_masks)
    assert f"mask error: {wrong:,} wrong" in said if "--shape-error" in flags else wrong == 0
    psnr = vopcodec.object_psnr(source, vopcodec.read_video(tmp_path / "out.y4m"), masks, decoded_masks)
    size = (tmp_path / "a.vop").stat().st_size
    for figure in (
        f"{size:,} bytes",
        f"{8 * size * source.fps / len(source) / 1e3:.1f} kbit/s",
        f"PSNR: {psnr:.2f} dB",
        "ids: 1, 2",
    ):
        assert figure in said
    assert ("--background" in said) == ("--background" not in flags)
    info = json.loads(run("info a.vop --json"))
    with (tmp_path / "stats.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [int(row["bits"]) for row in rows] == [sum(row["bits"].values()) for row in info["vops"]]
    assert all(25 < float(row["psnr"]) < 50 for row in rows)
    assert f"{8 * size:,}" in run("info a.vop")


def test_raw_input_to_a_standard_stream_and_back(run, tmp_path):
    run(f"encode {CAT} -o a.m4v --recon recon.y4m")
    run("decode a.m4v --size qcif -o out.y4m --mask-out out.seg")
    assert (tmp_path / "out.y4m").read_bytes() == (tmp_path / "recon.y4m").read_bytes()
    assert (tmp_path / "out.seg").read_bytes() == (ROOT / "shapes/cat_qcif.seg").read_bytes()


def test_one_object_as_rgba_frames(run, tmp_path):
    run(f"encode {PAIR} -o a.vop --frames 4")
    run("decode a.vop --object 2 --frames 0:2 -o frames")
    assert sorted(file.name for file in (tmp_path / "frames").iterdir()) == ["00000.png", "00001.png"]
    alpha = np.array(Image.open(tmp_path / "frames/00001.png"))[..., 3]
    np.testing.assert_array_equal(alpha, 255 * (vopcodec.read_masks(ROOT / "shapes/pair_sif")[1] == 2))


def test_the_demo_writes_its_pictures(run, tmp_path):
    said = run("demo -o shown")
    assert said.count("exact") == 4
    assert {file.stem for file in (tmp_path / "shown").glob("*.png")} == {
        "source",
        "mask",
        "decoded",
        "merged",
        "edited",
    }
    sizes = [int(size.replace(",", "")) for size in re.findall(r" ([\d,]+) +\d+\.\d\d +[\d.]+ dB", said)]
    assert len(sizes) == 4
    assert min(sizes) == sizes[-1] == (tmp_path / "shown/modern.vop").stat().st_size
    assert len(vopcodec.info(tmp_path / "shown/edited.vop")["object_ids"]) == 2
    assert f"{(tmp_path / 'shown/bbm.vop').stat().st_size:,}" in said
    assert "Boundary luma -" in said


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("encode absent.y4m -o kept.vop", "absent.y4m"),
        (f"encode {ROOT}/sequences/cup_cif.y4m --mask {ROOT}/shapes/pair_sif -o kept.vop", "352x240"),
        (f"encode {CAT} --size 100x100 -o kept.vop", "100x100"),
        (f"encode {PAIR} -o new.m4v --recon r.y4m --stats s.csv", "--object"),
        (f"encode {PAIR} -o new.mp4", ".vop"),
        (f"encode {PAIR} -o kept.vop --recon kept.vop", "named twice"),
        (f"encode {PAIR} -o no/such/folder.vop", "does not exist"),
        (f"encode {PAIR} -o kept.vop --plugin absent.py", "absent.py"),
        ("decode kept.vop -o out.y4m", "neither a .vop nor an .m4v"),
        ("decode kept.vop", "--mask-out"),
        ("info absent.vop", "absent.vop"),
        (f"encode {PAIR} -o kept.vop --qp x", "--qp is 'x'; it must be a whole number from 1 to 31"),
        (f"encode {PAIR} -o kept.vop --qq 3", "--qq"),
        (f"encode {PAIR}", "--output"),
        ("decode kept.vop --mask-out masks --quality 50", "--quality is for the pictures"),
    ],
)
def test_a_refusal_is_one_message_and_changes_no_file(run, tmp_path, line, message):
    (tmp_path / "kept.vop").write_text("before")
    errors = [said for said in run(line, succeeds=False).splitlines() if not said.startswith("note:")]
    assert len(errors) == 1 and errors[0].startswith("error: ") and message in errors[0]
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.vop", "before")]


def test_a_damaged_file_leaves_no_output_unless_it_is_salvaged(run, tmp_path):
    run(f"encode {CAT} -o a.vop --gop 2")
    data = bytearray((tmp_path / "a.vop").read_bytes())
    data[len(data) // 2] ^= 4
    (tmp_path / "a.vop").write_bytes(data)
    assert "--salvage" in run("decode a.vop -o out.y4m --mask-out masks", succeeds=False)
    assert os.listdir(tmp_path) == ["a.vop"]
    run("decode a.vop -o out.y4m --salvage")
    assert len(vopcodec.read_video(tmp_path / "out.y4m")) == len(vopcodec.open(tmp_path / "a.vop"))


def test_a_full_disk_leaves_no_half_written_file(run, tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    run(f"encode {CAT} -o a.vop")
    run("decode a.vop -o warm.y4m")  # so that the kernels are in the cache
    for line in (f"encode {CAT} -o b.vop --qp 2", "decode a.vop -o b.y4m", "decode a.vop -o frames"):
        assert "cannot write" in run(line, succeeds=False, preexec_fn=little_room)
    assert sorted(os.listdir(tmp_path)) == ["a.vop", "warm.y4m"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_half_written_file(tmp_path, number):
    process = subprocess.Popen(
        [*COMMAND, "encode", "-", "-o", "a.vop"],
        cwd=tmp_path,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # a shell's background jobs ignore Ctrl-C
    )
    process.stdin.write(b"YUV4MPEG2 W64 H64 F25:1 Cmono\n" + 8 * (b"FRAME\n" + bytes(64 * 64)))
    process.stdin.flush()
    while not os.listdir(tmp_path):
        assert process.poll() is None
        time.sleep(0.05)
    time.sleep(0.2)
    process.send_signal(number)
    process.wait(timeout=300)
    assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert os.listdir(tmp_path) == []


def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    process = subprocess.Popen(
        [*COMMAND, *f"encode {CAT} -o a.vop".split()], cwd=tmp_path, stderr=terminal, env=environment
    )
    os.close(terminal)
    shown = b""
    try:
        while piece := os.read(screen, 4096):
            shown += piece
    except OSError:  # how Linux ends a terminal
        pass
    os.close(screen)
    assert process.wait() == 0
    assert b"Encoding" in shown


def test_a_real_clip_with_three_objects(run, tmp_path):
    folder = external("data/clips/dogs-jump")
    run(f"encode {folder}/dogs-jump.y4m --mask {folder}/labels -o a.vop --recon recon.y4m")
    run("decode a.vop -o out.y4m --mask-out masks")
    assert (tmp_path / "out.y4m").read_bytes() == (tmp_path / "recon.y4m").read_bytes()
    for file in (folder / "labels").iterdir():
        given, back = Image.open(file), Image.open(tmp_path / "masks" / file.name)
        assert (back.tobytes(), back.getpalette()) == (given.tobytes(), given.getpalette())
