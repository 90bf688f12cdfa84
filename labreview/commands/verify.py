"""`labreview verify PACKAGE.zip`: exits 0 if the package holds, 1 if anything differs, and 2 if it cannot be read."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import msgspec

from labreview.commands.console import print_lines
from labreview.documents.package.keys import fingerprint, read_fingerprint, read_public_key
from labreview.documents.package.manifest import HAND_EDITS
from labreview.documents.package.reading import NotAPackageError, PackageError
from labreview.documents.package.verification import Verdict, verify


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="labreview verify",
        description="Check a data package's signature and hashes, and compute every result and qualifier again.",
    )
    parser.add_argument("package", type=Path, metavar="PACKAGE.zip")
    parser.add_argument("--key", help="the key to expect: its fingerprint, or a PEM file of the public key")
    parser.add_argument("--json", action="store_true", help="print the verdict as JSON")
    options = parser.parse_args(argv)
    try:
        expected = None if options.key is None else _expected_fingerprint(options.key)
    except ValueError as error:
        print(f"--key {options.key}: {error}", file=sys.stderr)
        return 2
    try:
        with options.package.open("rb") as source:
            verdict = verify(source, expected_fingerprint=expected)
    except OSError as error:
        print(f"{options.package}: {error.strerror}", file=sys.stderr)
        return 2
    except PackageError as error:
        print(f"{options.package}: {error}", file=sys.stderr)
        return 2 if isinstance(error, NotAPackageError) else 1
    if options.json:
        print(msgspec.json.encode({"passed": verdict.passed, **msgspec.structs.asdict(verdict)}).decode())
    else:
        print_lines(map(_printable, _lines(verdict, key_given=expected is not None)))
    return 0 if verdict.passed else 1


def _expected_fingerprint(given: str) -> str:
    if digits := read_fingerprint(given):
        return digits
    try:
        return fingerprint(read_public_key(Path(given).read_bytes()))
    except OSError as error:
        raise ValueError("it is neither a fingerprint of 64 hexadecimal digits nor a file that can be read") from error


def _lines(verdict: Verdict, *, key_given: bool) -> list[str]:
    lines = [
        f"Report           {verdict.report_id}",
        f"Laboratory       {verdict.laboratory or 'not named'}",
        f"Format           version {verdict.format_version}, written by {verdict.software}",
        f"Key fingerprint  {verdict.fingerprint or 'none: no valid signature'}",
        *(f"Signed by        {signatory}" for signatory in verdict.signatories),
        *(f"Between the two  {decision}" for decision in verdict.after_submission),
        *["Approval         The laboratory bars only the submitter from approving."] * verdict.contributors_may_approve,
        *[f"Hand edits       {verdict.hand_edits}, listed in {HAND_EDITS}"] * bool(verdict.hand_edits),
        f"Checked          {verdict.files} files; {verdict.results} results and {verdict.checks} checks computed again",
        "",
    ]
    if not verdict.passed:
        return [*lines, "FAILED", *(f"  - {difference}" for difference in verdict.differences)]
    lines.append("PASSED: the signature, every hash, and every result and qualifier agree.")
    if not key_given:
        lines.append("Anyone can make a key. Compare the fingerprint with the laboratory's, or give theirs with --key.")
    return lines


def _printable(line: str) -> str:
    """The package's own text must not be able to add lines to the verdict."""
    return "".join(character if character.isprintable() else " " for character in line)
