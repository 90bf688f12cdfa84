"""Photographs and scans made ready for print, one page at a time and in bounded memory."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO

from PIL import ExifTags, Image, TiffImagePlugin, UnidentifiedImageError

MOST_PAGES = 500

_FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "GIF", "BMP")
_MOST_PIXELS = 64_000_000
_MOST_DECODED = 160 * 2**20  # bytes for one page
_LONG_SIDE = 2200  # pixels: about 240 to the inch on the page
_LONG_SIDE_BILEVEL = 3600  # A4 at 300 to the inch; black and white needs more than grey does to look as sharp
_MOST_BOUND = 60 * 2**20  # bytes that all of one scan's pages may add to a document
_BAND = 64  # rows
_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


class AttachmentError(ValueError):
    """Names the file, and why it cannot be printed."""


@dataclass(frozen=True)
class Picture:
    """A page, encoded as a PDF image is: deflated at one bit a pixel where `mode` is "1", and otherwise as JPEG."""

    size: tuple[int, int]
    mode: str
    data: bytes
    pixel_height: float  # as a multiple of a pixel's width: 2 in a standard fax


def check_picture(name: str, content: bytes, wanted: str, *, most_pixels: int = _MOST_PIXELS) -> int:
    """Decodes every page, keeps none, and counts them."""
    with _opened(name, content, wanted) as opened:
        pages = 0
        for frame in _frames(name, opened):
            _require_pixels(name, frame, min(most_pixels, int(_MOST_DECODED / _bytes_per_pixel(frame))))
            _for_print(frame)
            pages += 1
        return pages


def pictures(name: str, content: bytes, wanted: str) -> Iterator[Picture]:
    """Each page upright, on white and at the size that print needs."""
    with _opened(name, content, wanted) as opened:
        allowance = _MOST_BOUND // _count(opened)
        for frame in _frames(name, opened):
            # Not the stricter limit of `check_picture`: what any release has accepted must still be printed.
            _require_pixels(name, frame, _MOST_PIXELS)
            yield _encoded(_for_print(frame), _pixel_height(frame), allowance)


@contextmanager
def _opened(name: str, content: bytes, wanted: str) -> Iterator[Image.Image]:
    try:
        with Image.open(BytesIO(content), formats=_FORMATS) as opened:
            yield opened
    except UnidentifiedImageError as error:
        kinds = "JPEG, PNG, TIFF, WebP, GIF or BMP"
        raise AttachmentError(f"{name}: the file is {f'not {wanted} ({kinds})' if content else 'empty'}.") from error
    except AttachmentError:
        raise
    except (OSError, ValueError, TypeError, SyntaxError, EOFError, Image.DecompressionBombError) as error:
        raise AttachmentError(f"{name}: the picture cannot be read ({error}).") from error


def _count(opened: Image.Image) -> int:
    return opened.n_frames if isinstance(opened, TiffImagePlugin.TiffImageFile) else 1


def _frames(name: str, opened: Image.Image) -> Iterator[Image.Image]:
    if (count := _count(opened)) > MOST_PAGES:
        raise AttachmentError(f"{name}: the scan has {count} pages; an attachment may have 1 to {MOST_PAGES}.")
    for number in range(count):
        opened.seek(number)
        yield opened


def _require_pixels(name: str, frame: Image.Image, most: int) -> None:
    if frame.width * frame.height > most:
        raise AttachmentError(
            f"{name}: the picture is too large: {frame.width:,} by {frame.height:,} pixels, where the most for one of "
            f"its kind is {most // 10**6} megapixels. Save it at a lower resolution; 300 dots to the inch is plenty."
        )


def _bytes_per_pixel(frame: Image.Image) -> float:
    """What decoding takes at its peak."""
    held = 1 if frame.mode in ("1", "L", "P") else 2 if frame.mode.startswith("I;16") else 4
    if frame.format in ("JPEG", "MPO"):  # It is decoded straight to a smaller size, unless it comes in several passes.
        return 1 + 2 * len(frame.getbands()) if frame.info.get("progressive") else 1
    if frame.format == "WEBP":  # Its decoder keeps three more copies.
        return 4 * held
    if isinstance(frame, TiffImagePlugin.TiffImageFile):  # A strip is unpacked whole, and turning makes a copy.
        tags = frame.tag_v2
        rows = tags.get(TiffImagePlugin.TILELENGTH) or tags.get(TiffImagePlugin.ROWSPERSTRIP) or frame.height
        strip = min(rows / frame.height, 1) * sum(tags.get(TiffImagePlugin.BITSPERSAMPLE, (1,))) / 8
        return held + max(float(strip), held if tags.get(ExifTags.Base.Orientation, 1) != 1 else 0)
    return held


def _pixel_height(frame: Image.Image) -> float:
    across, down = map(float, frame.info.get("dpi", (1, 1))) if frame.format == "TIFF" else (1, 1)
    return across / down if across > 0 and down > 0 and 0.2 < across / down < 5 else 1


def _for_print(frame: Image.Image) -> Image.Image:
    if (shrink := max(frame.size) / _LONG_SIDE) > 1:
        frame.draft(None, (max(int(frame.width / shrink), 1), max(int(frame.height / shrink), 1)))
    frame.load()
    if frame.mode == "1" and max(frame.size) <= _LONG_SIDE_BILEVEL and not frame.has_transparency_data:
        image = frame
    else:
        image = _reduced(frame, max(int(max(frame.size) / (0.75 * _LONG_SIDE)), 1))
        image.thumbnail((_LONG_SIDE, _LONG_SIDE))
    turn = _UPRIGHT.get(frame.getexif().get(ExifTags.Base.Orientation, 1))
    return image if turn is None else image.transpose(turn)


def _reduced(frame: Image.Image, factor: int) -> Image.Image:
    """A band at a time, so that there is never a second copy at full size."""
    grey = frame.mode in ("1", "L", "LA") or frame.mode.startswith("I;16")
    reduced = Image.new("L" if grey else "RGB", (-(-frame.width // factor), -(-frame.height // factor)))
    for top in range(0, frame.height, _BAND * factor):
        band = frame.crop((0, top, frame.width, min(top + _BAND * factor, frame.height)))
        if band.mode.startswith("I;16"):
            band = band.convert("I").point(lambda level: level / 257)
        elif band.has_transparency_data:
            band = Image.alpha_composite(Image.new("RGBA", band.size, "white"), band.convert("RGBA"))
        reduced.paste(band.convert(reduced.mode).reduce(factor), (0, top // factor))
    return reduced


def _encoded(image: Image.Image, pixel_height: float, allowance: int) -> Picture:
    """A long scan's pages are compressed harder, and only then made smaller, until they fit their share."""
    if image.mode == "1":
        if len(data := zlib.compress(image.tobytes())) <= allowance:
            return Picture(image.size, image.mode, data, pixel_height)
        image = image.convert("L")
    while True:
        for quality in (88, 50):
            output = BytesIO()
            image.save(output, "JPEG", quality=quality)
            if output.tell() <= allowance:
                return Picture(image.size, image.mode, output.getvalue(), pixel_height)
        image.thumbnail((int(0.8 * max(image.size)),) * 2)
