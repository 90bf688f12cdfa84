"""Small files of simulated data, written in each vendor's layout."""

from labreview.readers.exports import read_exports
from labreview.readers.source import Conventions, SourceFile

SIGNAL = [10, 10, 11, 14, 30, 70, 30, 14, 11, 10, 10, 10]


def read(files, **conventions):
    return read_exports([SourceFile(path, content) for path, content in files.items()], Conventions(**conventions))


def only(files, **conventions):
    exports = read(files, **conventions)
    assert (exports.faults, exports.unrecognised) == ([], [])
    (injection,) = exports.injections
    return injection


def lines(*texts, end="\r\n", encoding="utf-8"):
    return "".join(text + end for text in texts).encode(encoding)
