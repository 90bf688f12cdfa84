import subprocess
import sys
from io import BytesIO

import pytest
from PIL import Image, ImageDraw

from labreview.documents.pdf.attachments import AttachmentError, check_attachment, check_logo
from tests.documents.pdf.test_attachments import bound


def saved(image, kind, pages=1, **options):
    output = BytesIO()
    image.save(
        output, kind, **options, **({"save_all": True, "append_images": [image] * (pages - 1)} if pages > 1 else {})
    )
    return output.getvalue()


def marked(mode, size, paper, ink):
    """With ink in its top left quarter."""
    image = Image.new(mode, size, paper)
    ImageDraw.Draw(image).rectangle((0, 0, size[0] // 2, size[1] // 2), ink)
    return image


@pytest.mark.parametrize(
    ("mode", "size", "paper", "ink", "kind"),
    [
        ("1", (301, 400), 1, 0, "TIFF"),
        ("1", (100, 7001), 1, 0, "PNG"),
        ("RGBA", (3301, 150), (0, 0, 0, 0), (0, 0, 0, 255), "PNG"),
        ("I;16", (300, 400), 65535, 255, "PNG"),
        ("CMYK", (4800, 200), (0, 0, 0, 0), (0, 0, 0, 255), "JPEG"),
        ("P", (300, 400), "white", "black", "GIF"),
    ],
)
def test_every_kind_of_picture_keeps_its_ink_and_shape(mode, size, paper, ink, kind):
    printed = bound(saved(marked(mode, size, paper, ink), kind)).pages[0].images[0].image.convert("L")
    quarters = [printed.getpixel((printed.width * x // 4, printed.height * y // 4)) for y in (1, 3) for x in (1, 3)]
    assert quarters == pytest.approx([0, 255, 255, 255], abs=8)
    assert printed.width / printed.height == pytest.approx(size[0] / size[1], rel=0.03)


def test_a_fax_with_tall_pixels_is_printed_in_its_papers_shape():
    page = bound(saved(Image.new("1", (1728, 1078), 1), "TIFF", dpi=(204, 98))).pages[0]
    (placing,) = (terms for terms, operator in page.get_contents().operations[:3] if operator == b"cm")
    assert placing[3] / placing[0] == pytest.approx((1078 / 98) / (1728 / 204), rel=1e-3)


def test_a_picture_that_would_exhaust_memory_is_refused_before_it_is_decoded():
    start = saved(Image.new("RGBA", (7000, 6100)), "PNG", compress_level=1)[:200]
    with pytest.raises(AttachmentError, match=r"7,000 by 6,100 pixels.* 41 megapixels"):
        check_attachment("custody.png", start)
    with pytest.raises(AttachmentError, match="12 megapixels"):
        check_logo("logo.png", start)


PEAK = """
import re, sys
from pathlib import Path
from labreview.documents.pdf.attachments import Binder, check_attachment
from labreview.documents.pdf.document import Document
content, document = Path(sys.argv[1]).read_bytes(), Document(title="Report")
peak = lambda: int(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) // 1024
before, binder = peak(), Binder(document)
assert check_attachment("scan", content) == binder.add("scan", content)
binder.merge(document.finish())
print(peak() - before)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's figure for peak memory")
@pytest.mark.parametrize(
    ("make", "megabytes"),
    [
        # Decoded, one page is 4 MB and all are 75 MB; the photograph is 96 MB.
        (lambda: saved(marked("1", (1700, 2200), 1, 0), "TIFF", 20, compression="group4"), 30),
        (lambda: saved(Image.new("RGBA", (5000, 5000)), "PNG", compress_level=1), 135),
    ],
    ids=["scan", "photograph"],
)
def test_memory_holds_one_copy_of_one_page(make, megabytes, tmp_path):
    (tmp_path / "scan").write_bytes(make())
    assert int(subprocess.check_output([sys.executable, "-c", PEAK, tmp_path / "scan"])) < megabytes
