"""Frames with too much outline to follow, such as noise and checkerboards, coded pixel by pixel."""

from vopcodec.compiler.decorators import entry, inlined
from vopcodec.modern.masks.canvas import Canvas, label_at, position, set_pixel
from vopcodec.modern.masks.symbols import RASTER, RASTER_PATTERNS, Channel, code_flag, code_id


@inlined
def _pattern(canvas: Canvas, at: int) -> int:
    """Which of six coded neighbours, and of two pixels of the previous frame, equal the left pixel."""
    left, above = canvas.labels[at - 1], at - canvas.stride
    pattern = 2 * (canvas.previous_labels[at] == left) + (canvas.previous_labels[at - 1] == left)
    for neighbour in (at - 2, above - 1, above, above + 1, above + 2, above - canvas.stride):
        pattern = 2 * pattern + (canvas.labels[neighbour] == left)
    return pattern


@entry
def code_raster(channel: Channel, canvas: Canvas) -> bool:
    """False if the decoder met something that no encoder writes."""
    for y in range(canvas.height):
        for at in range(position(canvas, 0, y), position(canvas, canvas.width, y)):
            label, left, above = (
                label_at(canvas, at),
                label_at(canvas, at - 1),
                label_at(canvas, at - canvas.stride),
            )
            context = RASTER + _pattern(canvas, at)
            if code_flag(channel, context, label == left):
                label = left
            elif above != left and code_flag(channel, context + RASTER_PATTERNS, label == above):
                label = above
            else:
                label = code_id(channel, label, canvas.previous_labels[at], (left, above))
                if label in (left, above):
                    return False
            set_pixel(canvas, at, label)
    return True
