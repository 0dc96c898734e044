"""Run the first commands of docs/cut-outs.md on a sample, and photograph the WebM in Chromium."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.media import open_video_output, read_video

ROOT = Path(__file__).resolve().parents[1]
PAGE = """<!doctype html>
<style>
  body { margin: 0; display: flex; gap: 8px; width: max-content; }
  div { position: relative; display: grid; place-items: center; min-width: 300px; }
  span { position: absolute; outline: 2px solid cyan; }
</style>
<div><video src="clip.mp4"></video>MARKS</div>
<div style="background: repeating-conic-gradient(#bbb 0 25%, #fff 0 50%) 0 0 / 24px 24px">
  <video src="cup.webm" autoplay muted></video>
</div>
<div style="background: #fd5"><video src="cup.webm" autoplay muted></video></div>
"""
MARK = '<span style="left: {}px; top: {}px; width: {}px; height: {}px"></span>'
ALL_SHOWN = "[...document.querySelectorAll('video')].every(v => v.autoplay ? v.ended : v.readyState > 1)"


def write_mp4(path):
    video = read_video(ROOT / "sequences/cup_cif.y4m")
    with open_video_output(path, ClipFormat(video.width, video.height, video.fps), len(video)) as output:
        for frame in video:
            output.write(Picture(frame, None))


def main():
    commands = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/cut-outs.md").read_text("utf-8"), re.DOTALL)[0]
    boxes = [box.split(",") for box in re.findall(r"--box (\S+)", commands)]
    dots = [(x, y, 2, 2) for x, y in re.findall(r"--point (\d+),(\d+)", commands)]
    marks = "".join(MARK.format(*place) for place in (*boxes, *dots))
    with tempfile.TemporaryDirectory() as folder:
        write_mp4(Path(folder, "clip.mp4"))
        for line in commands.splitlines():
            subprocess.run([sys.executable, "-m", *shlex.split(line)], cwd=folder, check=True)
        Path(folder, "page.html").write_text(PAGE.replace("MARKS", marks))
        with sync_playwright() as driver:
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.goto(Path(folder, "page.html").as_uri())
            page.wait_for_function(ALL_SHOWN)
            page.locator("body").screenshot(path=ROOT / "docs/cut-out.png")


if __name__ == "__main__":
    main()
