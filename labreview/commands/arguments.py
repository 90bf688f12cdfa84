"""Arguments that several commands take."""

import argparse
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError


def add_zone(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--zone", type=_zone, default="UTC", help="the zone of times that state none (default: UTC)")


def add_conventions(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--date-order", choices=("mdy", "dmy"), help="for dates that read both ways")
    parser.add_argument(
        "--decimal-mark", choices=(".", ","), metavar="MARK", help="for numbers that read both ways: . or ,"
    )


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name} is not a time zone, such as America/New_York") from None
