"""A small XML tree that knows its line numbers. Entities and external documents are refused."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from unserved.errors import InputError, refuse
from unserved.io.limits import MAX_ROWS, MAX_XML_DEPTH
from unserved.io.options import ReadOptions
from unserved.io.text import read_text


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)

    def __getitem__(self, attribute: str) -> str:
        if not (text := self.attributes.get(attribute, "").strip()):
            raise self.error(f"the attribute {attribute} is missing", "Add it.")
        return text

    def number(self, attribute: str) -> float:
        text = self[attribute]
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{attribute} is '{text[:60]}', which is not a number", "Write one such as 12.5.")
        return value

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]

    def child(self, tag: str) -> "Element":
        if not (found := self.all(tag)):
            raise self.error(f"it has no {tag}", "Add it.")
        return found[0]

    def error(self, problem: str, remedy: str) -> InputError:
        name = f" '{self.attributes['id']}'" if "id" in self.attributes else ""
        return refuse(f"{self.tag}{name}: {problem}", remedy, file=f"{self.file}, line {self.line}")


class _Builder:
    def __init__(self, file: str) -> None:
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self.path = [Element("", {}, file, 0)]
        self._count = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition("}")[2], attributes, self.path[0].file, self.parser.parser.CurrentLineNumber)
        self._count += 1
        if len(self.path) > MAX_XML_DEPTH:
            raise element.error(f"the XML is nested deeper than the limit of {MAX_XML_DEPTH}", "Check the file.")
        if self._count > MAX_ROWS:
            raise element.error(f"the file has more than the limit of {MAX_ROWS:,} elements", "Check the file.")
        self.path[-1].children.append(element)
        self.path.append(element)

    def end(self, tag: str) -> None:
        self.path.pop()


def read_xml(path: Path, root: str, options: ReadOptions, warnings: list[str]) -> Element:
    builder, text = _Builder(str(path)), read_text(path, options, warnings)
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except ParseError as error:
        raise refuse(f"this is not valid XML ({error})", "Check that the file is complete.", file=str(path)) from None
    except DefusedXmlException:
        raise refuse("a document type or an entity is declared", "Remove the <!DOCTYPE>.", file=str(path)) from None
    [element] = builder.path[0].children
    if element.tag != root:
        raise element.error(f"the outermost element should be {root}", "Check that this is the right file.")
    return element
