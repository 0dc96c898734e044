import csv
import os
import socket
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

import vopcodec
from tests.studies.support import OWN_PADDING, run, save_clip
from vopcodec import VopError
from vopcodec.base.paddings import PADDINGS
from vopcodec.jobs import trees, workers
from vopcodec.jobs.journal import JOURNAL_NAME

pytestmark = pytest.mark.filterwarnings("ignore::vopcodec.VopWarning")
NAMES = ["a", "b.1", "deep/c"]
ENCODE = ["encode", "JPEGImages", "--mask", "Annotations", "--recursive"]
WITH_PLUGIN = ["--plugin", OWN_PADDING, "--boundary", "nearest"]


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    for offset, name in enumerate(NAMES):
        save_clip(tmp_path / "JPEGImages" / name, tmp_path / "Annotations" / name, offset=offset)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def streams(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.vop")}


def rewritten(root, *flags):
    for path in (root / "out").rglob("*.vop"):
        os.utime(path, (0, 0))
    run(*ENCODE, "-o", "out", *flags)
    return [name for name in NAMES if (root / f"out/{name}.vop").stat().st_mtime]


def test_a_tree_comes_back(root):
    with pytest.warns(vopcodec.VopWarning, match=r"a, b\.1, deep/c: the input gives no frame rate"):
        run(*ENCODE, "-o", "out")
    run("decode", "out", "--recursive", "-o", "frames", "--mask-out", "masks")
    for name in NAMES:
        run("encode", f"JPEGImages/{name}", "--mask", f"Annotations/{name}", "-o", "one.vop")
        assert streams(root / "out")[f"{name}.vop"] == (root / "one.vop").read_bytes()
        assert len(vopcodec.read_video(root / "frames" / name)) == 3
        for path in (root / "Annotations" / name).iterdir():
            source, result = Image.open(path), Image.open(root / "masks" / name / path.name)
            np.testing.assert_array_equal(source, result)
            assert source.getpalette()[:9] == result.getpalette()[:9]


def test_masks_alone(root, capsys):
    run("encode", "--mask", "Annotations", "--recursive", "-o", "out")
    for _ in range(2):
        run("decode", "out", "--recursive", "--mask-out", "masks")
    assert "3 kept" in capsys.readouterr().out
    np.testing.assert_array_equal(
        vopcodec.read_masks("masks/deep/c"), vopcodec.read_masks("Annotations/deep/c")
    )


def test_only_what_has_changed_is_done_again(root):
    assert rewritten(root) == NAMES
    assert rewritten(root, "--jobs=2") == []
    (root / "Annotations/a/00001.png").write_bytes((root / "Annotations/a/00000.png").read_bytes())
    (root / "out/b.1.vop").write_bytes(b"damaged")
    with pytest.warns(vopcodec.VopWarning, match=r"have changed: a, b\.1$"):
        assert rewritten(root) == ["a", "b.1"]
    assert rewritten(root, "--qp=9") == NAMES
    assert rewritten(root, "--qp=9", "--frames=2") == NAMES


def test_a_changed_plugin_counts_as_a_change(root):
    (root / "mine.py").write_text(OWN_PADDING.read_text())
    flags = ["--plugin=mine.py", "--boundary=nearest"]
    assert (rewritten(root, *flags), rewritten(root, *flags)) == (NAMES, [])
    (root / "mine.py").write_text(OWN_PADDING.read_text().replace("not intra", "True"))
    assert rewritten(root, *flags) == NAMES


def test_an_interrupted_run_resumes(root, monkeypatch):
    def interrupt_the_second(*arguments):
        if (root / "out/a.vop").exists():
            raise KeyboardInterrupt
        return write_stream(*arguments)

    write_stream = trees.write_stream
    with monkeypatch.context() as patch:
        patch.setattr(trees, "write_stream", interrupt_the_second)
        run(*ENCODE, "-o", "out")
    assert list(streams(root / "out")) == ["a.vop"]
    # What a kill would leave as well.
    (root / "out/.partial-0123abcd.vop").touch()
    with (root / "out" / JOURNAL_NAME).open("a") as journal:
        journal.write('\n{"name": "b.1", "rec')
    assert rewritten(root) == NAMES[1:]
    assert len(streams(root / "out")) == 3
    assert rewritten(root) == []


def test_bad_clips_are_listed_and_stop_no_other(root):
    (root / "JPEGImages/a/00001.jpg").write_bytes(b"broken")
    (root / "Annotations/b.1").rename(root / "elsewhere")
    done = subprocess.run(
        [sys.executable, "-m", "vopcodec", *ENCODE, "-o", "out"], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "00001.jpg" in done.stderr
    assert "masks named b.1" in done.stderr
    assert "Traceback" not in done.stderr
    assert list(streams(root / "out")) == ["deep/c.vop"]


@pytest.mark.parametrize("flags", [["-o", "out.vop"], ["-o", "out", "--stats", "s.csv"]])
def test_flags_for_one_clip_are_refused(flags):
    with pytest.raises(VopError, match=r"one clip|needs a folder"):
        run(*ENCODE, *flags)


def test_processes_get_the_plugin_and_give_the_same_bytes(root):
    run(*ENCODE, *WITH_PLUGIN, "-o", "here")
    run(*ENCODE, *WITH_PLUGIN, "-o", "there", "--jobs=2")
    assert streams(root / "there") == streams(root / "here") != {}


def test_a_job_that_kills_its_process_fails_alone():
    jobs = [workers.Job("fatal", os._exit, (1,), ()), workers.Job("fine", abs, (-2,), ())]
    outcomes = {outcome.name: outcome for outcome in workers.Workers(2).outcomes(jobs)}
    assert "died" in outcomes["fatal"].failure
    assert outcomes["fine"].result == 2


def untimed_points(folder):
    rows = csv.DictReader((folder / "results.csv").read_text().splitlines())
    return [{key: row[key] for key in row if not key.endswith("seconds")} for row in rows]


def test_a_cluster_gets_the_plugin_and_gives_the_same_bytes(root):
    distributed = pytest.importorskip("distributed")
    run(*ENCODE, *WITH_PLUGIN, "-o", "here")
    bench = ["bench", "JPEGImages", "--plugin", OWN_PADDING, "--codecs=classic-nearest", "--qps=4,9"]
    run(*bench, "-o", "here")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page, on a free port
    ) as cluster:
        PADDINGS.pop("nearest")
        run(*ENCODE, *WITH_PLUGIN, "-o", "there", "--scheduler", cluster.scheduler_address)
        run(*bench, "-o", "there", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 6
    assert streams(root / "there") == streams(root / "here") != {}
    assert untimed_points(root / "there") == untimed_points(root / "here") != []


@pytest.mark.parametrize("has_dask", [False, True])
def test_a_missing_dask_or_scheduler_is_explained(monkeypatch, has_dask):
    if has_dask:
        pytest.importorskip("distributed")
    else:
        monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with (
        socket.socket() as deaf,
        pytest.raises(VopError, match="no Dask sch" if has_dask else r"pip install 'dask\[distributed\]'"),
    ):
        deaf.bind(("127.0.0.1", 0))
        run(*ENCODE, "-o", "out", "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
