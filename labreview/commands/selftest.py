"""`labreview selftest`: exits 0 if every known answer is obtained, 1 if any differs, and 2 if no PDF is written."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from labreview.commands.console import print_lines
from labreview.commands.selftesting import outcome, report

_DIFFERENCES_SHOWN = 5


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="labreview selftest",
        description="Compute published examples and simulated batches here, and write a PDF of expected and obtained.",
    )
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="PATH", help="a folder, or a name that ends in .pdf (default: here)"
    )
    out = parser.parse_args(argv).out
    found = outcome.run()
    print_lines(_lines(found))
    path = out if out.suffix.lower() == ".pdf" else out / found.file_name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(report.pdf(found))
    except OSError as error:
        print(f"{path}: the report cannot be written: {error.strerror}.", file=sys.stderr)
        return 2 if found.passed else 1
    print_lines([f"Wrote {path}"])
    return 0 if found.passed else 1


def _lines(found: outcome.Outcome) -> Iterator[str]:
    for example in found.examples:
        yield f"{'DIFFERS' if example.differences else 'agrees':<9}{example.title}"
        for one in example.differences[:_DIFFERENCES_SHOWN]:
            yield f"           {one.subject}, {one.quantity}: expected {one.expected}, obtained {one.obtained}"
    yield from ("", found.verdict)
