"""The deliverables of a review that nobody has approved, written without a database."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from labreview.chemistry.traces import Scans, Trace
from labreview.documents.deliverables import Deliverable, make_all, name_of
from labreview.documents.dossier import Dossier, Original, Part
from labreview.documents.package.writing import write_package
from labreview.documents.sealing import digest


def write_drafts(
    folder: Path,
    *,
    parts: Sequence[Part],
    name: str,
    traces: Mapping[str, Sequence[Trace]] | None = None,
    originals: Mapping[str, bytes] | None = None,
    scans: Mapping[str, Sequence[Scans]] | None = None,
) -> list[Path]:
    """`name` is the SDG's, `traces` and `scans` go by injection key, and `originals` are the input files by path."""
    # Nothing says which of the files the other samples came from, so all of them are withheld.
    shared = any(injection.foreign for part in parts for injection in part.inputs.injections)
    hashed = [(path, digest(content), content) for path, content in (originals or {}).items()]
    dossier = Dossier(
        sdg=name,
        parts=tuple(parts),
        traces=traces or {},
        scans=scans or {},
        originals=tuple(
            Original(path="" if shared else path, sha256=sha256, size=len(content), withheld=shared)
            for path, sha256, content in hashed
        ),
        files={sha256: content for _, sha256, content in hashed},
    )
    folder.mkdir(parents=True, exist_ok=True)
    written: list[Path] = []

    def saved() -> Iterator[Deliverable]:
        for deliverable in make_all(dossier):
            written.append(folder / deliverable.name)
            written[-1].write_bytes(deliverable.content)
            yield deliverable

    package = folder / name_of("package", dossier)
    with package.open("wb") as target:
        write_package(target, dossier, saved())
    return [*written, package]
