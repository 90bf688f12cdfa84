"""`labreview method`: a method file with the analytes of a laboratory's own files."""

import argparse
import sys

from labreview.commands.arguments import add_files, add_reading, conventions_of, load_files, method_named
from labreview.commands.console import print_bytes
from labreview.methods.library import BUILTIN_KEYS, MethodError, builtin, dump_method
from labreview.readers.contents import read_contents
from labreview.readers.own_method import likeliest, method_from_files
from labreview.readers.source import UnreadableError
from labreview.readers.summary import condensed


def main(argv: list[str]) -> int:
    """Prints the method file, and notes on standard error. Exits 2 when no method could be made."""
    options = _parser().parse_args(argv)
    try:
        files, faults = load_files(options.files)
        contents = read_contents(files, conventions_of(options))
        for fault in condensed([*faults, *(fault for each in contents.readings for fault in each.all_faults())]):
            print(fault, file=sys.stderr)
        like = method_named(options.like) if options.like else likeliest(contents, map(builtin, BUILTIN_KEYS))
        method, notes = method_from_files(contents, like, options.key, options.title)
    except (MethodError, UnreadableError) as error:
        print(error, file=sys.stderr)
        return 2
    print(f"The rules and arithmetic are those of {like.key}.", *notes, sep="\n", file=sys.stderr)
    print_bytes(dump_method(method))
    return 0


def _parser() -> argparse.ArgumentParser:
    description = "Print a method file whose analytes are those of the files."
    parser = argparse.ArgumentParser(prog="labreview method", description=description)
    add_files(parser, "an instrument's reports or a run table: files, folders or zips")
    parser.add_argument(
        "--like",
        metavar="KEY",
        help=f"whose rules and arithmetic: {', '.join(BUILTIN_KEYS)}, or a method file (default: the closest)",
    )
    parser.add_argument("--key", default="", help="the new method's key (default: KEY-own)")
    parser.add_argument("--title", default="", help="the new method's title")
    add_reading(parser)
    return parser
