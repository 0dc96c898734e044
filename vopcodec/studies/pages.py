"""Self-contained HTML pages, from the files in templates/."""

import base64
import io
from typing import Any

import jinja2
from PIL import Image

from vopcodec.base.arrays import Array
from vopcodec.base.version import VERSION

_JPEG = {"format": "jpeg", "quality": 90, "subsampling": 0}
_PNG = {"format": "png", "compress_level": 3}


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
