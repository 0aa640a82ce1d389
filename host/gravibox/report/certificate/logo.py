"""Reading the laboratory's logo."""

import hashlib
import io
from pathlib import Path

from gravibox.common.errors import BadInput

_MAX_BYTES = 16 * 1024 * 1024
_MAX_PIXELS = 25_000_000
_PRINTED_PIXELS = (900, 400)


def read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"the laboratory's logo {path}: {error.strerror}") from None


def as_png(content: bytes) -> bytes:
    """The picture turned upright, and scaled down to what a certificate needs."""
    from PIL import Image, ImageOps

    output = io.BytesIO()
    try:
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG")) as picture:
            if len(content) > _MAX_BYTES or picture.width * picture.height > _MAX_PIXELS:
                raise ValueError("too large")
            upright = ImageOps.exif_transpose(picture).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise BadInput("the logo must be a PNG or JPEG picture of up to 25 megapixels") from None
    upright.thumbnail(_PRINTED_PIXELS)
    upright.save(output, "PNG")
    return output.getvalue()


def name_of(content: bytes) -> str:
    suffix = "png" if content.startswith(b"\x89PNG") else "jpg"
    return f"logo-{hashlib.sha256(content).hexdigest()[:12]}.{suffix}"
