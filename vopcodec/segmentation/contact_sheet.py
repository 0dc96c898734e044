"""One picture of frames from all over a clip with their masks, to check a segmentation by."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from skimage.segmentation import find_boundaries

from vopcodec.base.clip import ClipFormat, Picture
from vopcodec.segmentation.footage import eight_bit_rgb, spread
from vopcodec.segmentation.prompts import OBJECT_COLOURS

_COLUMNS, _MOST_TILES = 4, 16
_TILE_SIDE = 352
_GAP = 4
_BACKGROUND_BRIGHTNESS = 0.35
_OUTLINE_COLOURS = np.array(OBJECT_COLOURS)


class ContactSheet:
    def __init__(self, clip: ClipFormat, frame_count: int) -> None:
        self._is_soft = clip.grey_alpha
        self._wanted = spread(frame_count, _MOST_TILES)
        scale = _TILE_SIDE / max(clip.width, clip.height)
        self._size = max(round(clip.width * scale), 1), max(round(clip.height * scale), 1)
        self._tiles: list[Image.Image] = []

    def add(self, index: int, picture: Picture) -> None:
        if index not in self._wanted or picture.frame is None or picture.mask is None:
            return
        rgb = np.asarray(Image.fromarray(eight_bit_rgb(picture.frame)).resize(self._size))
        mask = np.asarray(
            Image.fromarray(picture.mask.astype(np.int32)).resize(self._size, Image.Resampling.NEAREST)
        )
        alpha, ids = (mask / 255, (mask >= 128) * 255) if self._is_soft else (mask > 0, mask)
        shown = rgb * (_BACKGROUND_BRIGHTNESS + (1 - _BACKGROUND_BRIGHTNESS) * alpha)[..., None]
        outline = find_boundaries(ids, mode="inner")
        shown[outline] = _OUTLINE_COLOURS[ids[outline] % len(_OUTLINE_COLOURS)]
        tile = Image.fromarray(shown.astype(np.uint8))
        ImageDraw.Draw(tile).text(
            (4, 2), str(index), "white", font_size=14, stroke_width=2, stroke_fill="black"
        )
        self._tiles.append(tile)

    def save(self, path: Path) -> None:
        across, down = self._size[0] + _GAP, self._size[1] + _GAP
        columns, rows = min(len(self._tiles), _COLUMNS), -(-len(self._tiles) // _COLUMNS)
        sheet = Image.new("RGB", (columns * across - _GAP, rows * down - _GAP), "white")
        for number, tile in enumerate(self._tiles):
            sheet.paste(tile, (number % _COLUMNS * across, number // _COLUMNS * down))
        sheet.save(path, "PNG")
