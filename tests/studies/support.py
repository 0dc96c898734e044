"""Small clips, and the command line in this process."""

import numpy as np
import typer
from PIL import Image

import vopcodec
from tests.data import ROOT
from vopcodec.cli.main import app

OWN_PADDING = ROOT / "examples/own_padding.py"


def run(*arguments):
    """A refusal comes out as its VopError."""
    typer.main.get_command(app).main(list(map(str, arguments)), standalone_mode=False)


def small_clip(frames=3, size=(64, 48), offset=0):
    """A part of a sample's picture, under two moving discs with the ids 1 and 2."""
    video = vopcodec.read_video(ROOT / "sequences/cup_cif.y4m", frames=frames)
    (width, height), top, left = size, 120, 130 + 2 * offset
    y = video.y[:, top : top + height, left : left + width]
    u, v = (
        p[:, top // 2 :, left // 2 :][:, : (height + 1) // 2, : (width + 1) // 2] for p in (video.u, video.v)
    )
    time, row, column = np.ogrid[:frames, :height, :width]
    masks = (np.hypot(row - 22, column - 20 - time) < 17).astype(np.uint8)
    masks[np.hypot(row - 26 + time, column - 45) < 13] = 2
    return vopcodec.Video(y.copy(), u.copy(), v.copy()), masks


def save_clip(frames_folder, masks_folder, **keywords):
    """As DAVIS keeps a sequence: JPEG frames, and masks with a palette."""
    video, masks = small_clip(**keywords)
    for folder in (frames_folder, masks_folder):
        folder.mkdir(parents=True, exist_ok=True)
    for index, (rgb, mask) in enumerate(zip(video.rgb(), masks, strict=True)):
        Image.fromarray(rgb).save(frames_folder / f"{index:05d}.jpg")
        picture = Image.fromarray(mask)
        picture.putpalette([0, 0, 0, 128, 0, 0, 0, 128, 0])
        picture.save(masks_folder / f"{index:05d}.png")


def open_points(page):
    """The text of each table of points."""
    for closed in page.query_selector_all("details.points:not([open]) summary"):
        closed.click()
    return page.locator("details.points").all_inner_texts()


def fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    return page.evaluate("document.documentElement.scrollWidth") <= 390
