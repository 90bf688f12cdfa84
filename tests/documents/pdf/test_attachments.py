from io import BytesIO

import pytest
from PIL import Image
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
