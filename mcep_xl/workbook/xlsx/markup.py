"""XML parts, edited with their prefixes as they stand.

Office reads prefixes inside attribute values (``mc:Ignorable``), so they must survive an edit.
Here a tag is its text in the file, such as ``x:sheet``, and ``xmlns`` is an ordinary attribute.
"""

import re
from collections.abc import Callable, Sequence
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

TRUE = ("1", "true")
"""The two spellings that XML allows."""
_DECLARATION = b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n'
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With a space for each control code, which would break a chart or steer a terminal."""
    return _UNPRINTABLE.sub(" ", text)


def new_parser(
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object],
    characters: Callable[[str], object],
) -> expat.XMLParserType:
    """A streaming parser. It raises ``ValueError`` for a DTD, which no workbook may have."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = characters
    parser.StartDoctypeDeclHandler = _refuse_doctype
    return parser


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a part has a document type declaration")


def parse(content: bytes) -> Element:
    """Raises ``ValueError`` for broken XML, and for a DTD."""
    builder = TreeBuilder()
    parser = new_parser(builder.start, builder.end, builder.data)
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        raise ValueError(f"a part is not valid XML: {error}") from error
    return builder.close()


def serialise(root: Element) -> bytes:
    return _DECLARATION + tostring(root, encoding="unicode").encode()


def local(name: str) -> str:
    """A tag or an attribute's name without its prefix."""
    return name.rpartition(":")[2]


def find(parent: Element, name: str) -> Element | None:
    return next((child for child in parent if local(child.tag) == name), None)


def children(parent: Element, name: str) -> list[Element]:
    """What the child called ``name`` holds; nothing if there is no such child."""
    child = find(parent, name)
    return [] if child is None else list(child)


def tag_for(parent: Element, name: str) -> str:
    """``name`` with the prefix that ``parent`` has."""
    return parent.tag.removesuffix(local(parent.tag)) + name


def append(parent: Element, name: str, attributes: dict[str, str]) -> Element:
    parent.append(Element(tag_for(parent, name), attributes))
    return parent[-1]


def ensure(parent: Element, name: str, order: Sequence[str]) -> Element:
    """The child called ``name``, made if need be, in the place that the schema's order gives it."""
    child = find(parent, name)
    if child is None:
        earlier = order[: order.index(name)]
        places = [place for place, other in enumerate(parent, 1) if local(other.tag) in earlier]
        child = Element(tag_for(parent, name))
        parent.insert(max(places, default=0), child)
    return child
