"""Follow objects with SAM 2.1 (Ravi and others, 2024), one frame at a time."""

from typing import Any

import cv2
import numpy as np
import torch
from transformers import Sam2VideoInferenceSession

from vopcodec.base.arrays import Array
from vopcodec.base.errors import VopError
from vopcodec.segmentation import zoom
from vopcodec.segmentation.cleaning import without_specks
from vopcodec.segmentation.prompts import Hint, Start

_MEAN, _DEVIATION = np.array([(0.485, 0.456, 0.406), (0.229, 0.224, 0.225)], np.float32)  # ImageNet's
_TOP_LEFT, _BOTTOM_RIGHT = 2, 3  # the labels of a box's corners; a point has 1 on the object and 0 off it
_SMALLEST_PART = 4  # in samples of the model's own mask


def _scaled(picture: Array, shape: tuple[int, int]) -> Array:
    """One axis at a time, since one may shrink while the other grows."""
    for size in ((shape[1], picture.shape[0]), (shape[1], shape[0])):
        shrinks = size[0] * size[1] < picture.shape[0] * picture.shape[1]
        picture = cv2.resize(picture, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_CUBIC)
    return picture


def _first_window(start: Start, shape: tuple[int, ...]) -> zoom.Window:
    if start.mask is not None:
        return zoom.around(np.isin(start.mask, start.ids))
    marked = np.zeros(shape[:2], bool)
    for hint in start.hints.values():
        if hint.box is None:  # a point does not tell how large its object is
            return zoom.whole(shape)
        for x, y, width, height in (hint.box, *((x, y, 1, 1) for x, y, _ in hint.points)):
            marked[y : y + height, x : x + width] = True
    return zoom.around(marked)


class SamTracker:
    """`first` is the mask of the frame that it starts from."""

    def __init__(self, model: Any, rgb: Array, start: Start) -> None:
        self._model, self._start, self._side = model, start, model.config.image_size
        self._session = session = Sam2VideoInferenceSession(
            inference_device=model.device,
            inference_state_device=model.device,
            video_storage_device=model.device,
            dtype=torch.float32,
        )
        self._window, self._time = _first_window(start, rgb.shape), 0
        for id in start.ids:
            index = session.obj_id_to_idx(id)
            if start.mask is None:
                session.add_point_inputs(index, 0, self._points(start.hints[id]))
            else:
                share = _scaled((start.mask[self._window] == id).astype(np.float32), (self._side, self._side))
                session.add_mask_inputs(index, 0, torch.from_numpy(share >= share.max() / 2)[None, None])
        session.obj_with_new_inputs = list(start.ids)
        found = self.follow(rgb)
        self.first = found if start.mask is None else start.mask
        for number, id in enumerate(start.ids, 1):
            if not (self.first == id).any():
                raise VopError(
                    f"SAM finds nothing of its own for object {number}; check its --box or --point, and --at"
                )

    def _points(self, hint: Hint) -> dict[str, Any]:
        marks: list[tuple[int, int, int]] = list(hint.points)
        if hint.box is not None:
            x, y, width, height = hint.box
            marks = [(x, y, _TOP_LEFT), (x + width, y + height, _BOTTOM_RIGHT), *marks]
        table, window = np.array(marks), self._window
        places = (table[:, :2] - (window.columns.start, window.rows.start)) / window.shape[::-1] * self._side
        return {
            "point_coords": torch.tensor(places, dtype=torch.float32)[None, None],
            "point_labels": torch.tensor(table[:, 2], dtype=torch.int32)[None, None],
        }

    def _logits(self, rgb: Array) -> Array:
        """(objects, rows, columns) over the window, positive on each object."""
        pixels = _scaled(rgb[self._window], (self._side, self._side)).astype(np.float32)
        frame = torch.from_numpy((pixels / 255 - _MEAN) / _DEVIATION).permute(2, 0, 1).contiguous()
        try:
            output = self._model(self._session, frame_idx=self._time, frame=frame)
        except torch.OutOfMemoryError as error:
            raise VopError(
                "the GPU has no room for SAM; lower --model-size, or follow fewer objects"
            ) from error
        self._forget()
        return output.pred_masks[:, 0].cpu().numpy()

    def _forget(self) -> None:
        """The session would keep every frame and result, though the model looks back only a little."""
        session, config = self._session, self._model.config
        too_old = self._time - max(config.num_maskmem, config.max_object_pointers_in_encoder)
        session.processed_frames.clear()
        session.cache.clear_all()
        for index, outputs in session.output_dict_per_obj.items():
            outputs["non_cond_frame_outputs"].get(self._time, {}).pop("high_res_masks", None)
            outputs["non_cond_frame_outputs"].pop(too_old, None)
            session.frames_tracked_per_obj[index].pop(too_old, None)

    def follow(self, rgb: Array) -> Array:
        """The mask of the next frame."""
        mask, is_held = self._look(rgb)
        if not is_held and self._time and self._window != zoom.whole(rgb.shape):
            self._window = zoom.whole(rgb.shape)
            mask, is_held = self._look(rgb)  # its result replaces the first in the model's memory
        self._window = zoom.around(mask, self._window) if is_held else zoom.whole(rgb.shape)
        self._time += 1
        return mask

    def _look(self, rgb: Array) -> tuple[Array, bool]:
        """The mask, and whether the window holds every object whole. Where two overlap, the surer wins."""
        mask, window = np.zeros(rgb.shape[:2], self._start.format.dtype), self._window
        surest, are_all_seen = np.zeros(window.shape, np.float32), True
        for id, coarse in zip(self._start.ids, self._logits(rgb), strict=True):
            logits = cv2.resize(coarse, window.shape[::-1], interpolation=cv2.INTER_LINEAR)
            inside = logits > 0
            cleaned = without_specks(
                inside, min(_SMALLEST_PART * logits.size / coarse.size, inside.sum() / 8)
            )
            wins = cleaned & ((logits > surest) | (mask[window] == 0))
            mask[window][wins], surest[wins] = id, logits[wins]
            are_all_seen &= bool(cleaned.any())
        return mask, are_all_seen and not window.cuts(mask)
