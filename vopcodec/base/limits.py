"""The largest clips that are accepted, checked before anything is allocated for them."""

from vopcodec.base.errors import VopError

MAX_SIDE = 16384
MAX_PIXELS = 8192 * 8192
MAX_ID = 2**63 - 1
MAX_LABEL = 65535  # in a coded label map; a table leads from labels to larger ids
MAX_OBJECT_ID = MAX_LABEL
MAX_VOP_OBJECTS = 1024  # in one group; masks alone in the modern profile may use every id
MAX_SHEETS = 1024  # how many streams an edit may stack
MAX_SHIFT = 2**20  # how far it may move one
MAX_GROUP_FRAMES = 65535
MAX_FRAMES = 2**31 - 1
MAX_FACT_BYTES = 2**26  # as JSON: those of the clip, and those of each group
DEFAULT_MAX_DECODED_BYTES = 2 * 2**30


def check_frame_size(width: int, height: int) -> None:
    if not (1 <= width <= MAX_SIDE and 1 <= height <= MAX_SIDE and width * height <= MAX_PIXELS):
        raise VopError(
            f"a frame of {width}x{height} is outside the limit: each side must be 1 to {MAX_SIDE}, "
            f"and the area at most {MAX_PIXELS:,} pixels"
        )
