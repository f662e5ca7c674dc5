"""A workbook file as what it is: a zip of parts that point at one another."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from itertools import count
from typing import IO
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from xml.parsers.expat import ExpatError

from mcep_xl.workbook.xlsx import markup

RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
UNUSABLE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ExpatError, SyntaxError, LookupError, ValueError, OverflowError),
)
"""What a damaged or unusual package raises, as it is unzipped or as its parts are read."""
_LINKS = "http://schemas.openxmlformats.org/package/2006/relationships"
_TYPES = "[Content_Types].xml"
_OUR_DATE = (1980, 1, 2, 3, 4, 6)
"""The date of the entries that we write. Whatever saves the file next puts its own."""
_LARGE_PART_BYTES = 1 << 22


class Package:
    """Parts keep their bytes unless they are put, edited or removed. Names ignore case."""

    def __init__(self, content: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        self._names = {_key(name): name for name in self._zip.namelist()}
        self._changed: dict[str, bytes | Element] = {}
        self._dates = {entry.filename: entry.date_time for entry in self._zip.infolist()}

    def __contains__(self, part: str) -> bool:
        return _key(part) in self._names

    @property
    def is_unedited(self) -> bool:
        """Whether nobody but us has saved the file since ``mark_unedited``."""
        return set(self._dates.values()) <= {_OUR_DATE}

    def mark_unedited(self) -> None:
        self._dates.clear()

    @property
    def workbook_part(self) -> str:
        return self.targets("", "officeDocument")[0]

    def open(self, part: str) -> IO[bytes]:
        changed = self._changed.get(_key(part))
        if changed is None:
            return self._zip.open(self._names[_key(part)])
        return io.BytesIO(changed if isinstance(changed, bytes) else markup.serialise(changed))

    def read(self, part: str) -> bytes:
        with self.open(part) as stream:
            return stream.read()

    def tree(self, part: str) -> Element:
        """A part's XML, to look at."""
        changed = self._changed.get(_key(part))
        return changed if isinstance(changed, Element) else markup.parse(self.read(part))

    def edit(self, part: str) -> Element:
        """A part's XML, whose changes will be saved."""
        root = self._changed[_key(part)] = self.tree(part)
        return root

    def put(self, part: str, content: bytes, content_type: str = "") -> None:
        self._names.setdefault(_key(part), part)
        self._changed[_key(part)] = content
        if content_type and not self.content_type(part):
            attributes = {"PartName": f"/{part}", "ContentType": content_type}
            markup.append(self.edit(_TYPES), "Override", attributes)

    def content_type(self, part: str) -> str:
        """The type that is declared for this very part, or nothing."""
        types = {_key(e.get("PartName", "")): e.get("ContentType", "") for e in self.edit(_TYPES)}
        return types.get(_key(part), "")

    def free_name(self, like: str) -> str:
        """An unused name: ``xl/charts/chart7.xml`` for ``xl/charts/chart1.xml``."""
        stem, suffix = posixpath.splitext(like)
        names = (f"{stem.rstrip('0123456789')}{number}{suffix}" for number in count(1))
        return next(name for name in names if name not in self and _links_of(name) not in self)

    def links(self, part: str) -> Iterator[tuple[str, str, str]]:
        """The id, kind and target of each of a part's links to other parts. "" is the root."""
        if _links_of(part) in self:
            for link in self.tree(_links_of(part)):
                if link.get("TargetMode") != "External":
                    target = posixpath.join("/", posixpath.dirname(part), link.attrib["Target"])
                    kind = link.attrib["Type"].rpartition("/")[2]
                    yield link.attrib["Id"], kind, posixpath.normpath(target).lstrip("/")

    def targets(self, part: str, kind: str) -> list[str]:
        return [target for _, its_kind, target in self.links(part) if its_kind == kind]

    def link(self, part: str, kind: str, target: str, link_id: str = "") -> str:
        """Add a link, and give its id."""
        if _links_of(part) not in self:
            self.put(_links_of(part), f'<Relationships xmlns="{_LINKS}"/>'.encode())
        links = self.edit(_links_of(part))
        used = {link.get("Id") for link in links}
        link_id = link_id or next(f"rId{n}" for n in count(1) if f"rId{n}" not in used)
        relative = posixpath.relpath(f"/{target}", posixpath.dirname(f"/{part}"))
        attributes = {"Id": link_id, "Type": f"{RELATIONSHIPS}/{kind}", "Target": relative}
        markup.append(links, "Relationship", attributes)
        return link_id

    def unlink(self, part: str, kind: str | None = None) -> None:
        """Cut a part's links, or those of one kind, and drop the parts that only they led to."""
        if _links_of(part) not in self:
            return
        before = self._reachable()
        if kind is None:
            self._remove(_links_of(part))
        else:
            links = self.edit(_links_of(part))
            links[:] = [link for link in links if not link.attrib["Type"].endswith(f"/{kind}")]
        for orphan in before - self._reachable():
            self._remove(orphan)
            self._remove(_links_of(orphan))

    def to_bytes(self) -> bytes:
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name in self._names.values():
                entry = zipfile.ZipInfo(name, self._dates.get(name, _OUR_DATE))
                method = zipfile.ZIP_STORED if entry.is_dir() else zipfile.ZIP_DEFLATED
                part = self.read(name)
                level = zlib.Z_BEST_SPEED if len(part) > _LARGE_PART_BYTES else None
                archive.writestr(entry, part, method, level)
        return content.getvalue()

    def _reachable(self) -> set[str]:
        found, waiting = {""}, [""]
        while waiting:
            targets = {_key(target) for _, _, target in self.links(waiting.pop())}
            waiting += targets - found
            found |= targets
        return found

    def _remove(self, part: str) -> None:
        self._names.pop(_key(part), None)
        self._changed.pop(_key(part), None)
        types = self.edit(_TYPES)
        types[:] = [entry for entry in types if _key(entry.get("PartName", "")) != _key(part)]


def _key(part: str) -> str:
    return unquote(part).replace("\\", "/").lstrip("/").lower()


def _links_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", f"{name}.rels")
