import subprocess
import sys
from io import BytesIO

import pytest
from PIL import Image, ImageDraw
from pypdf import PdfReader, PdfWriter
from reportlab.pdfgen.canvas import Canvas

from labreview.documents.pdf.attachments import AttachmentError, Binder, check_attachment, check_logo
from labreview.documents.pdf.document import Document
from tests.documents.pdf.dossiers import picture


def form(pages=2, field=False):
    output = BytesIO()
    canvas = Canvas(output)
    for number in range(pages):
        canvas.drawString(100, 700, f"Custody sheet {number + 1}")
        if field:
            canvas.acroForm.textfield(name=f"by{number}", value="Relinquished by the sampler", x=100, y=600, width=300)
        canvas.showPage()
    canvas.save()
    return output.getvalue()


def rewritten(content, change):
    writer, output = PdfWriter(clone_from=BytesIO(content)), BytesIO()
    change(writer)
    writer.write(output)
    return output.getvalue()


def bound(*contents):
    document = Document(title="Report")
    binder = Binder(document)
    for content in contents:
        binder.add("custody", content)
    return PdfReader(BytesIO(binder.merge(document.finish())), strict=True)


def test_pdfs_and_photographs_are_bound_in_and_numbered():
    pages = bound(form(), picture(kind="JPEG")).pages
    texts = [page.extract_text() for page in pages]
    assert ["Custody sheet 1" in texts[0], "Custody sheet 2" in texts[1], len(pages[2].images)] == [True, True, 1]
    assert all(f"Page {number} of 4" in text for number, text in enumerate(texts, 1))


@pytest.mark.parametrize("appearance", [True, False])
def test_a_filled_field_is_printed_and_no_longer_editable(appearance):
    content = form(1, field=True)
    if not appearance:
        content = rewritten(content, lambda writer: writer.pages[0]["/Annots"][0].get_object().pop("/AP"))
    page = bound(content).pages[0]
    assert "Relinquished by the sampler" in page.extract_text()
    assert not page.annotations


def test_turned_pages_and_photographs_stand_upright():
    exif = Image.Exif()
    exif[0x0112] = 6  # the camera was held on its side
    pages = bound(
        rewritten(form(1), lambda writer: writer.pages[0].rotate(90)), picture((300, 200), "JPEG", exif=exif)
    ).pages
    assert pages[0].mediabox.width > pages[0].mediabox.height
    assert pages[1].images[0].image.size == (200, 300)


def test_pages_are_counted():
    scan = picture(kind="TIFF", save_all=True, append_images=[Image.new("RGB", (300, 200))] * 2)
    assert [check_attachment("file", content) for content in (form(2), picture(), scan)] == [2, 1, 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"lab_id,field_id", "not a PDF or a photograph"),
        (form()[:700], "damaged"),
        (picture((900, 900), "JPEG")[:2000], "cannot be read"),
        (rewritten(form(), lambda writer: writer.encrypt("secret", algorithm="RC4-128")), "encrypted"),
        (rewritten(form(1), lambda writer: writer.remove_page(0)), "0 pages"),
    ],
    ids=["empty", "text", "cut PDF", "cut photograph", "encrypted", "no pages"],
)
def test_a_file_that_cannot_be_printed_is_refused_by_name(content, cause):
    with pytest.raises(AttachmentError, match=f"^custody.pdf: .*{cause}"):
        check_attachment("custody.pdf", content)


def test_a_logo_must_be_a_picture():
    check_logo("logo.png", picture())
    with pytest.raises(AttachmentError, match="not a picture"):
        check_logo("logo.pdf", form())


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
