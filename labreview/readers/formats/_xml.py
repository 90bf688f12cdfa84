"""XML that an instrument wrote."""

import re
from typing import TYPE_CHECKING

from labreview.readers.formats._base import ExportFile

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def parsed(file: ExportFile) -> "Element":
    """Without namespaces, which change with each version of a data system."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", file.text), forbid_dtd=True)
    except ElementTree.ParseError as error:
        raise file.cut_short("it is not well-formed XML", error.position[0]) from error
    except DefusedXmlException as error:
        raise file.refuse("it declares a document type, which no data system writes") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(element: "Element | None", path: str) -> str:
    return (element.findtext(path) or "").strip() if element is not None else ""


def attribute(element: "Element | None", path: str, name: str) -> str:
    found = element.find(path) if element is not None else None
    return found.get(name, "").strip() if found is not None else ""
