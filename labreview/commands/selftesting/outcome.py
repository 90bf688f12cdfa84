"""One self-test: when it ran, on what, and what it found."""

import platform
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

import labreview
from labreview.commands.selftesting import cases, published
from labreview.commands.selftesting.comparison import Example
from labreview.documents.phrases import counted
from labreview.engine.editions import NEWEST

_LIBRARIES = ("numpy", "scipy", "msgspec", "python-calamine", "charset-normalizer", "reportlab", "Django")


@dataclass(frozen=True)
class Outcome:
    at: datetime
    versions: dict[str, str]
    examples: list[Example]

    @property
    def compared(self) -> int:
        return sum(len(example.comparisons) for example in self.examples)

    @property
    def differing(self) -> int:
        return sum(len(example.differences) for example in self.examples)

    @property
    def passed(self) -> bool:
        return not self.differing

    @property
    def verdict(self) -> str:
        answers = f"{self.compared:,} answers in {counted(len(self.examples), 'example')}"
        if self.passed:
            return f"PASSED: all {answers} agree."
        return f"FAILED: {self.differing:,} of {answers} {'differs' if self.differing == 1 else 'differ'}."

    @property
    def file_name(self) -> str:
        return f"labreview-selftest-{self.at:%Y-%m-%d-%H%M%S}.pdf"


def run(folder: Path | None = None) -> Outcome:
    folder = folder or examples_folder()
    return Outcome(datetime.now(UTC), _versions(), [*published.examples(folder), *cases.examples(folder)])


def examples_folder() -> Path:
    """A wheel carries it inside the package, and a checkout beside it."""
    package = Path(labreview.__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"


def _versions() -> dict[str, str]:
    return {
        "labreview": labreview.__version__,
        "Edition of the rules": str(NEWEST),
        "Computer": platform.node(),
        "System": f"{platform.system()} {platform.release()}, {platform.machine()}",
        "Python": platform.python_version(),
        **{name: _installed(name) for name in _LIBRARIES},
    }


def _installed(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return "not installed"
