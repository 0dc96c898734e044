"""Inputs are never harmed, pipes work, and names stay text."""

import csv
import io
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import vopcodec
from tests.studies.support import run, save_clip
from vopcodec.studies.tables import csv_text

ENCODE = "encode frames --mask masks --fps 25"


@pytest.fixture(autouse=True)
def _clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_clip(Path("frames"), Path("masks"))
    run(*f"{ENCODE} -o a.vop".split())


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        f"{ENCODE} -o b.vop --stats masks/00001.png",
        f"{ENCODE} -o b.vop --stats link.csv",
        f"{ENCODE} -o b.vop --plugin empty.py --stats empty.py",
        "encode frames --fps 25 --segment track --first masks/00000.png -o b.vop --stats masks/00000.png",
        "decode a.vop --over masks/00002.png -o masks",
        "decode a.vop --over masks --frames 1 -o masks/00000.png",
        "savings frames --mask masks --fps 25 --plot masks/00000.png",
    ],
)
def test_no_output_overwrites_an_input(line):
    Path("link.csv").symlink_to("frames/00000.jpg")
    Path("empty.py").write_text("# nothing")
    before = contents()
    with pytest.raises(vopcodec.VopError, match="would be overwritten"):
        run(*line.split())
    assert contents() == before


def test_an_earlier_output_in_an_input_folder_may_be_replaced():
    for _ in range(2):
        run(*f"{ENCODE} -o frames/b.vop --stats frames/b.csv".split())
    assert Path("frames/b.vop").read_bytes() == Path("a.vop").read_bytes()


def test_pictures_in_a_folder_keep_their_modes():
    run("decode", "a.vop", "-o", "out")
    Path("out/00001.png").chmod(0o600)
    run("decode", "a.vop", "-o", "out")
    assert Path("out/00001.png").stat().st_mode & 0o777 == 0o600
    assert Path("out").stat().st_mode == Path("frames").stat().st_mode


def test_encode_writes_into_a_named_pipe():
    os.mkfifo("pipe.vop")
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(Path("pipe.vop").read_bytes)
        run(*f"{ENCODE} -o pipe.vop".split())
    assert received.result() == Path("a.vop").read_bytes()


def test_standard_output_holds_the_data_alone(capfdbinary):
    capfdbinary.readouterr()
    run(*f"{ENCODE} -o -".split())
    out, err = capfdbinary.readouterr()
    assert out == Path("a.vop").read_bytes() and b"object PSNR" in err
    run(*f"{ENCODE} -o a.vop --stats -".split())
    assert len(list(csv.DictReader(io.StringIO(capfdbinary.readouterr().out.decode())))) == 6
    with pytest.raises(vopcodec.VopError, match="mixed"):
        run(*f"{ENCODE} -o - --recon -".split())


def test_the_last_of_a_repeated_flag_wins_with_a_note(capsys):
    run(*f"{ENCODE} -o b.vop --qp 2 --qp 8".split())
    assert "note: --qp is given 2 times; only the last, 8, counts" in capsys.readouterr().err
    assert Path("b.vop").read_bytes() == Path("a.vop").read_bytes()


def test_names_stay_text_on_a_plain_terminal():
    name = "caf\xe9\x1b[2J\n\udcff.vop"
    Path("a.vop").rename(name)
    for path in (name, f"absent{name}"):
        done = subprocess.run(
            [sys.executable, "-m", "vopcodec", "info", path],
            capture_output=True,
            env={**os.environ, "PYTHONIOENCODING": "ascii", "PYTHONUTF8": "1"},
        )
        assert (done.returncode == 0) == (path == name)
        assert rb"caf\xe9\x1b[2J\n\udcff.vop" in done.stdout + done.stderr


def test_names_stay_text_in_a_table():
    text = csv_text([{"clip": name, "gain": -1.5} for name in ("=1+1", "c\rd", "a,b")], ["clip", "gain"])
    assert list(csv.reader(io.StringIO(text)))[1:] == [["'=1+1", "-1.5"], [r"c\rd", "-1.5"], ["a,b", "-1.5"]]


def test_workers_end_with_their_parent():
    for name in "ab":
        Path("tree", name).mkdir(parents=True)
        np.save(f"tree/{name}/0.npy", np.ones((8, 8), bool))
    # Each worker stays in this plugin, and holds the parent's standard output open.
    Path("stay.py").write_text(
        "import os, time\n"
        "if os.getpid() != os.getsid(0):\n"
        "    open(f'{os.getpid()}.worker', 'w').close()\n"
        "    time.sleep(100)\n"
    )
    line = "-m vopcodec encode --mask tree --recursive --jobs 2 -o out --plugin stay.py"
    with subprocess.Popen(
        [sys.executable, *line.split()], stdout=subprocess.PIPE, start_new_session=True
    ) as parent:
        while not list(Path().glob("*.worker")):
            assert parent.poll() is None
            time.sleep(0.05)
        parent.send_signal(signal.SIGKILL)
        parent.communicate(timeout=60)
    assert not list(Path("out").glob("*.vop"))
