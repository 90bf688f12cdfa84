from io import BytesIO

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader

from labreview.documents.dossier import Laboratory
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.page import LETTER, MARGIN
from labreview.documents.pdf.plots import Label, Limit, Line, Plot, Points
from labreview.documents.pdf.tables import Band, optional, right
from labreview.documents.pdf.typeface import ems, printable, wrap
from tests.documents.pdf.dossiers import pages_of, picture, rows_of, text_of


def started(**options):
    document = Document(title="Report", **options)
    document.chapter("First")
    return document


@pytest.mark.parametrize(
    "text", ["<b>bold</b> &amp; <img src='x'/>", "=1+1", "(a) \\ ) Tj ET", "µg/L ±2 ≤ r² °C Łódź Győr São João αβγ Ж"]
)
def test_text_comes_back_from_an_independent_reader_as_it_was_typed(text):
    document = started()
    document.paragraph(text)
    document.table(["Name"], [[text]])
    assert PdfReader(BytesIO(document.finish())).pages[0].extract_text().count(text) == 2


def test_letters_that_the_font_lacks_stay_distinct():
    assert printable("井1\x00 e\u0301") == "[U+4E95]1[U+0000] é"


def test_every_font_is_embedded():
    fonts = PdfReader(BytesIO(started().finish())).pages[0]["/Resources"]["/Font"]
    assert fonts and all("/FontFile2" in fonts[name]["/FontDescriptor"] for name in fonts)


@given(
    st.lists(st.sampled_from(["W", "i", "m" * 30, " ", "\n", "\t", "µ", "井"]), max_size=200).map("".join),
    st.integers(20, 300),
)
def test_wrapping_loses_nothing_and_keeps_inside_the_width(text, width):
    lines = wrap(printable(text), width, 8)
    assert "".join("".join(lines).split()) == "".join(printable(text).split())
    assert all(ems(line) * 8 <= width + 0.01 for line in lines)


def test_a_row_taller_than_a_page_runs_on_under_a_repeated_head():
    words = [f"w{number}" for number in range(4000)]
    document = started()
    document.table(["Name", "Reason"], [["N" * 400, " ".join(words)]])
    pages = pages_of(document.finish())
    strings = [text for page in pages for _, _, text in page]
    assert len(pages) > 2
    assert strings.count("Reason") >= len(pages) - 1
    assert [word for text in strings if text.startswith("w") for word in text.split()] == words
    assert sum(len(text) for text in strings if set(text) == {"N"}) == 400
    body = [(x, y, text) for page in pages for x, y, text in page if text[0] in "wN"]
    assert all(y > 45 and x + ems(text) * 8 <= LETTER[0] - MARGIN + 0.1 for x, y, text in body)


def test_a_table_that_runs_on_repeats_the_band_that_its_rows_belong_to():
    document = started()
    document.table(["Analyte"], [Band("Sample A"), ["a"], Band("Sample B"), *([f"b{at}"] for at in range(60))])
    first, second = ([text for *_, text in page] for page in pages_of(document.finish()))
    assert "Sample A" in first and "Sample A" not in second and second.index("Sample B") < second.index("b59")


def test_an_empty_optional_column_is_left_out():
    document = started()
    document.table(["A", optional("B"), right("C", optional=True)], [["a", "", "c"]])
    assert ["A", "C"] in rows_of(document.finish())


def test_contents_bookmarks_and_page_numbers_agree_when_the_contents_take_several_pages():
    document = Document(title="Report", laboratory=Laboratory(name="Laboratory", logo=picture()))
    document.cover()
    document.contents()
    titles = [f"Chapter {number}" for number in range(45)]
    for title in titles:
        document.chapter(title)
        document.paragraph("Text")
    pdf = document.finish()
    reader, rows, pages = PdfReader(BytesIO(pdf)), rows_of(pdf), pages_of(pdf)
    places = {entry.title: reader.get_destination_page_number(entry) + 1 for entry in reader.outline}
    assert places == {"Contents": 2} | {title: 4 + at for at, title in enumerate(titles)}
    assert all([title, str(places[title])] in rows for title in titles)
    assert all(f"Page {number} of 48" in [text for *_, text in page] for number, page in enumerate(pages, 1))
    assert [text for page in pages for *_, text in page].count("End of report") == 1
    assert "End of report" in [text for *_, text in pages[-1]]
    assert len(reader.pages[0].images) == len(reader.pages[5].images) == 1


def test_a_thinned_line_keeps_a_spike_of_one_point():
    values = np.zeros(1_000_000)
    values[123_457] = 1
    document = started()
    document.plots([Plot(marks=[Line(np.arange(len(values)), values)])], across=1)
    pdf = document.finish()
    path = PdfReader(BytesIO(pdf)).pages[0].get_contents().get_data().decode().split("1 j ")[1].split(" S")[0]
    points = [tuple(map(int, line.split()[:2])) for line in path.strip().splitlines()]
    left, right_end, top = points[0][0], points[-1][0], max(points, key=lambda point: point[1])
    assert len(points) < 2000
    assert (top[0] - left) / (right_end - left) == pytest.approx(0.123457, abs=0.001)


@pytest.mark.parametrize(
    "marks",
    [
        [],
        [Points([1], [0])],
        [Line([0, 1], [5, 5]), Limit(5)],
        [Line([0, 1, 2], [np.nan, 1, np.inf]), Label(9, 9, "far")],
    ],
)
@pytest.mark.parametrize("log_x", [False, True])
def test_degenerate_plots_are_drawn_with_finite_numbers(marks, log_x):
    document = started()
    document.plots([Plot(title="Plot", marks=marks, log_x=log_x)])
    pdf = document.finish()
    operators = PdfReader(BytesIO(pdf)).pages[0].get_contents().get_data()
    assert "Plot" in text_of(pdf) and b"nan" not in operators and b"inf" not in operators
