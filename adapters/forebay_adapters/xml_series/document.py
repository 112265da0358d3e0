"""XML as a tree of bounded size, without namespaces, in which each element knows its line."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import forebay as fb

MOST_BYTES = 200_000_000
MOST_ELEMENTS = 4_000_000
MOST_DEPTH = 100
_LINE = " line"  # no attribute can have this name


def root_name(head: bytes) -> str:
    """The name of the first element, if the file starts as XML does."""
    text = re.sub(r"(?s)<!--.*?-->", "", head.replace(b"\0", b"").decode("latin-1")).lstrip(
        "\xef\xbb\xbf\xff\xfe \t\r\n"
    )
    found = re.search(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", text) if text.startswith("<") else None
    return found[1] if found else ""


def parse(path: Path) -> Element:
    content = fb.read_bytes(path, MOST_BYTES)
    declared = re.match(rb"""\s*<\?xml[^>]{0,100}encoding=["'](?!(?i:utf))([\w-]+)""", content)
    try:
        text = fb.decode(content, declared[1].decode() if declared else None)[0]
    except fb.InputError:
        raise fb.InputError(
            "The XML is not in the encoding that it declares, or is damaged. Export it again."
        ) from None
    blank_lines = text[: len(text) - len(text := text.lstrip())].count("\n")
    parser, builder, depth, count = expat.ParserCreate(), TreeBuilder(), 0, 0

    def refuse(message: str) -> fb.InputError:
        return fb.PlaceError(f"line {parser.CurrentLineNumber + blank_lines}", message)

    def doctype(*_: object) -> None:  # entities, and references to other files, can be declared nowhere else
        raise refuse("The XML has a DOCTYPE, whose entities could expand without bound or name other files. Remove it.")

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MOST_DEPTH or count > MOST_ELEMENTS:
            raise refuse(f"XML is limited to {MOST_ELEMENTS:,} elements, {MOST_DEPTH} deep. Export fewer series.")
        local = {key.rpartition(":")[2] if ":" in key else key: value for key, value in attributes.items()}
        local[_LINE] = str(parser.CurrentLineNumber + blank_lines)
        builder.start(tag.rpartition(":")[2], local)

    def closed(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = doctype, builder.data
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.buffer_text = True
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise refuse(f"This is not whole XML ({expat.ErrorString(error.code)}). Export or copy it again.") from None
    return builder.close()


def line_of(element: Element) -> int:
    return int(element.attrib[_LINE])


def text_of(element: Element, path: str) -> str:
    return " ".join(element.findtext(path, "").split())


def problem(element: Element, message: str) -> fb.InputError:
    return fb.PlaceError(f"line {line_of(element)}", message)
