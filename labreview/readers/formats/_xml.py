"""XML that an instrument wrote."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from labreview.readers.formats._base import ExportFile

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def parsed(file: ExportFile) -> "Element":
    """Without namespaces, which change with each version of a data system."""
    from defusedxml import ElementTree

    text = re.sub(r"^<\?xml[^>]*>", "", file.text)
    with _refusing(file):
        root: Element = ElementTree.fromstring(text, forbid_dtd=True)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def elements(file: ExportFile) -> Iterator["Element"]:
    """The same for a large document: each element as it ends, for the caller to clear."""
    from defusedxml import ElementTree

    with _refusing(file):
        for _, element in ElementTree.iterparse(io.BytesIO(file.content), forbid_dtd=True):
            element.tag = element.tag.rpartition("}")[2]
            yield element


@contextmanager
def _refusing(file: ExportFile) -> Iterator[None]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        yield
    except ElementTree.ParseError as error:
        raise file.cut_short("it is not well-formed XML", error.position[0]) from error
    except DefusedXmlException as error:
        raise file.refuse("it declares a document type, which no data system writes") from error
    except (LookupError, ValueError) as error:
        raise file.cut_short("it declares an encoding that it cannot have") from error


def text_of(element: "Element | None", path: str) -> str:
    return (element.findtext(path) or "").strip() if element is not None else ""


def attribute(element: "Element | None", path: str, name: str) -> str:
    found = element.find(path) if element is not None else None
    return found.get(name, "").strip() if found is not None else ""
