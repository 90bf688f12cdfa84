"""Packages that release 1.0.0 signed, of the simulated cases and batches. They have no PDFs, and are never edited."""

import io
import tarfile
import zipfile
from collections import defaultdict
from functools import cache
from pathlib import Path

import msgspec
import pytest

from labreview.documents.package.reading import Package
from labreview.documents.package.verification import verify
from labreview.engine.review import review


@cache
def kept():
    packages = defaultdict(dict)
    with tarfile.open(Path(__file__).parent / "packages-1.0.0.tar.xz") as archive:
        for member in archive:
            name, _, path = member.name.partition("/")
            packages[name][path] = archive.extractfile(member).read()
    return packages


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, held in members.items():
            archive.writestr(path, held)
    return content


def test_every_kept_package_verifies():
    assert len(kept()) == 46
    assert {name: found for name, held in kept().items() if (found := verify(zipped(held)).differences)} == {}


@pytest.mark.parametrize("name", ["voc-faults", "vph-water-faults", "gases-incomplete", "trip-blank-and-warm-spme"])
def test_the_first_edition_still_gives_the_same_checks(name):
    package = Package(zipped(kept()[name]))
    part = package.part(package.manifest.parts[0])
    assert part.inputs.edition == 1
    assert [(c.id, c.status, c.message) for c in review(part.inputs).checks] == [
        (c.id, c.status, c.message) for c in part.review.checks
    ]


def test_an_edition_from_the_future_is_refused_by_name():
    package = Package(zipped(kept()["gases-clean"]))
    with pytest.raises(ValueError, match="edition 99"):
        review(msgspec.structs.replace(package.part(package.manifest.parts[0]).inputs, edition=99))
