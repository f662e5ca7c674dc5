"""Adding one workbook's cell styles to another's, whose own keep their numbers."""

from collections.abc import Hashable
from copy import deepcopy
from xml.etree.ElementTree import Element

from mcep_xl.workbook.xlsx import markup

_ORDER = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
_LISTS = {"fontId": "fonts", "fillId": "fills", "borderId": "borders"}
_FIRST_CUSTOM_FORMAT = 164
_MOST_STYLES = 65_490


def merge_styles(target: Element, source: Element) -> list[int]:
    """The target's number for each of the source's cell styles. None is added twice."""
    lists = {name: _StyleList(target, source, name) for name in _ORDER[1:]}
    formats = _merge_number_formats(target, source)
    numbers = [0]
    for style in markup.children(source, "cellXfs")[1:]:
        style = deepcopy(style)
        for attribute, name in _LISTS.items():
            item = markup.children(source, name)[int(style.attrib[attribute])]
            style.set(attribute, str(lists[name].number_of(item)))
        style.set("numFmtId", formats.get(style.attrib["numFmtId"], style.attrib["numFmtId"]))
        numbers.append(lists["cellXfs"].number_of(style))
    if max(numbers) >= _MOST_STYLES:
        raise ValueError("it already has as many cell formats as Excel allows")
    return numbers


def default_font_size(styles: Element) -> float:
    """In points. Excel measures the widths of columns in this font."""
    fonts = markup.children(styles, "fonts")
    size = markup.find(fonts[0], "sz") if fonts else None
    return 11.0 if size is None else float(size.get("val", 11))


class _StyleList:
    """One of the target's lists: fonts, fills, borders or styles."""

    def __init__(self, target: Element, source: Element, name: str) -> None:
        self._list = markup.ensure(target, name, _ORDER)
        self._numbers = {_identity(item): number for number, item in enumerate(self._list)}
        # Excel gives the first entry of each list, and the second fill, a fixed meaning.
        reserved = 2 if name == "fills" else 1
        for item in markup.children(source, name)[len(self._list) : reserved]:
            self._add(item)

    def number_of(self, item: Element) -> int:
        if _identity(item) not in self._numbers:
            self._add(item)
        return self._numbers[_identity(item)]

    def _add(self, item: Element) -> None:
        self._numbers[_identity(item)] = len(self._list)
        self._list.append(deepcopy(item))
        for element in self._list[-1].iter():
            element.tag = markup.tag_for(self._list, element.tag)
        self._list.set("count", str(len(self._list)))


def _identity(element: Element) -> Hashable:
    return markup.local(element.tag), frozenset(element.items()), tuple(map(_identity, element))


def _merge_number_formats(target: Element, source: Element) -> dict[str, str]:
    known = {f.get("formatCode"): f.attrib["numFmtId"] for f in markup.children(target, "numFmts")}
    # Conditional formats draw their numbers from the same range.
    used = [int(element.get("numFmtId", 0)) for element in target.iter()]
    free = max(_FIRST_CUSTOM_FORMAT - 1, *used) + 1
    numbers = {}
    for entry in markup.children(source, "numFmts"):
        code = entry.attrib["formatCode"]
        if code not in known:
            known[code], free = str(free), free + 1
            formats = markup.ensure(target, "numFmts", _ORDER)
            markup.append(formats, "numFmt", {"numFmtId": known[code], "formatCode": code})
            formats.set("count", str(len(formats)))
        numbers[entry.attrib["numFmtId"]] = known[code]
    return numbers
