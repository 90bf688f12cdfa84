"""Plain text for a terminal."""

import sys
from collections.abc import Container, Iterable, Iterator, Sequence


def print_lines(lines: Iterable[str]) -> None:
    """A character that the console's encoding lacks becomes a question mark, not an error."""
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))


def print_bytes(content: bytes) -> None:
    """A file in UTF-8, whatever the console's encoding."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
    else:
        print(content.decode(), end="")


def aligned(rows: Sequence[Sequence[str]], *, right: Container[int] = (), indent: str = "") -> Iterator[str]:
    """`right` holds the places of the columns of figures."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.rjust(widths[n]) if n in right else cell.ljust(widths[n]) for n, cell in enumerate(row))
        yield f"{indent}{'  '.join(cells)}".rstrip()
