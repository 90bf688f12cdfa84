import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labreview.readers import limits
from labreview.readers.archive import load, unpack
from labreview.readers.source import SourceFile, UnreadableError
from tests.readers.tables.helpers import workbook
from tests.zips import zipped


def unpacked(content):
    files, faults = unpack([SourceFile("run.zip", content)])
    return {file.path: file.content for file in files}, [str(fault) for fault in faults]


def test_nested_zips_are_opened_but_workbooks_and_litter_are_not():
    book = workbook({"a": [[1]]})
    content = zipped({"a.D\\Report.TXT": "a", "in.zip": zipped({"b": "b"}), "t.xlsx": book, "__MACOSX/._b": "x"})
    assert unpacked(content) == ({"run/a.D/Report.TXT": b"a", "run/in/b": b"b", "run/t.xlsx": book}, [])


@pytest.mark.parametrize("path", ["../up", "a/../../up", "/root", "C:\\up", "..\\up"])
def test_a_path_that_leaves_the_zip_is_not_read(path):
    files, [fault] = unpacked(zipped({path: "x", "fine": "y"}))
    assert (files, "leads out of the zip" in fault) == ({"run/fine": b"y"}, True)


def test_a_link_out_of_a_folder_is_not_followed(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "outside").write_text("x")
    (tmp_path / "run" / "link").symlink_to(tmp_path / "outside")
    (tmp_path / "run" / "loop").symlink_to(tmp_path)
    files, [fault] = load(tmp_path / "run")
    assert (files, fault.file) == ([], "link")


def test_zips_nest_only_so_deep():
    content = zipped({"a": "a"})
    for _ in range(limits.ZIP_DEPTH):
        content = zipped({"in.zip": content})
    assert "nested 3 deep" in unpacked(content)[1][0]


def test_too_much_is_refused_before_it_is_unpacked(monkeypatch):
    content = zipped({"in.zip": zipped({f"{n}": bytes(5 * limits.MEGABYTE) for n in range(3)})})
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 12 * limits.MEGABYTE)
    tracemalloc.start()
    with pytest.raises(UnreadableError, match="may unpack to 12 MB"):
        unpacked(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < limits.MEGABYTE
    monkeypatch.setattr(limits, "FILES", 3)
    with pytest.raises(UnreadableError, match="3 files at most"):
        unpacked(zipped(dict.fromkeys("abcd", "")))


def test_a_member_larger_than_it_declares_is_damaged():
    content = zipped({"a": bytes(100_000)}).replace((100_000).to_bytes(4, "little"), (10).to_bytes(4, "little"))
    assert unpacked(content) == ({}, ["run/a: this file is damaged in the zip"])


@given(st.data())
def test_a_cut_or_corrupted_zip_gives_its_true_files_or_a_fault(data):
    content = bytearray(zipped({"a.csv": "a,b\n" * 50, "in.zip": zipped({"b.csv": "c"})}))
    content[data.draw(st.integers(4, len(content) - 1))] = data.draw(st.integers(0, 255))
    try:
        files, faults = unpacked(bytes(content[: data.draw(st.just(len(content)) | st.integers(4, len(content)))]))
    except UnreadableError as error:
        files, faults = {}, error.faults
    assert files or faults
    assert set(files.values()) <= {b"a,b\n" * 50, b"c"}
