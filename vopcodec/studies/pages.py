"""Self-contained HTML pages, from the files in templates/."""

import base64
import io
from collections.abc import Iterable
from typing import Any

import jinja2
from PIL import Image

from vopcodec.base.arrays import Array
from vopcodec.base.paddings import MERGING_SUFFIX
from vopcodec.base.version import VERSION

_JPEG = {"format": "jpeg", "quality": 90, "subsampling": 0}
_PNG = {"format": "png", "compress_level": 3}
PAPER = (
    'J.-H. Moon and J.-H. Kweon, "Boundary Block Merging (BBM) Technique for Efficient Texture Coding of '
    'Object", 1997'
)
_TOOLS = {
    "pad": "MPEG-4's padding: outside the object, a block is extrapolated, or zero in a prediction error.",
    "bbm": "Boundary block merging, the paper's method: after padding, two luma blocks of a macroblock "
    "become one if their shapes do not overlap once one is turned by 180 degrees.",
    "fit": "Chooses a block's levels for its object pixels alone, by rate and distortion.",
    "sadct": "The shape-adaptive DCT, which transforms only the object's pixels.",
    "best": "Chooses among pad, bbm, fit and sadct by their real cost, and moves the macroblock grid.",
}


def describe_tools(names: Iterable[str]) -> dict[str, Any]:
    """What tools.html shows."""
    own = {False: "A padding from a plugin.", True: "A padding from a plugin, followed by merging."}
    return {"tools": {n: _TOOLS.get(n) or own[n.endswith(MERGING_SUFFIX)] for n in names}, "paper": PAPER}


def render(template: str, **values: Any) -> str:
    """All values are escaped, so that a file's name stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vopcodec.studies"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(version=VERSION, **values)


def data_url(pixels: Array, lossless: bool = True) -> str:
    options: dict[str, Any] = _PNG if lossless else _JPEG
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, **options)
    return f"data:image/{options['format']};base64,{base64.b64encode(file.getvalue()).decode()}"
