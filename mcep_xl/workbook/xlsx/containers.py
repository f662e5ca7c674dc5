"""Opening a workbook's package, or saying what the file is instead and how to save it."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from mcep_xl.model.errors import Fault, InputError
from mcep_xl.workbook.cells.limits import UNZIPPED_BYTES
from mcep_xl.workbook.xlsx.package import UNUSABLE, Package

_SAVE_AS = "Open it in Excel, choose File > Save As, and pick Excel Workbook (.xlsx)."
_DAMAGED = (
    "the file is damaged or cut short, perhaps by an unfinished download or copy. Fetch it again, "
    "or try File > Open > Open and Repair in Excel."
)
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_CHUNK_BYTES = 1 << 18


class Container:
    """The parts of an .xlsx or .xlsm file. It is held in memory, so the file stays unlocked."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        try:
            self.content = content = path.read_bytes()
        except OSError as error:
            raise self.refusal(_why_unopened(path, error)) from None
        if not content.startswith(b"PK"):
            raise self.refusal(_why_not_a_workbook(content))
        with self.reading():
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if violation := UNZIPPED_BYTES.violation(sum(part.file_size for part in parts)):
                raise self.refusal(violation)
            self._package = Package(content)
            self.workbook_part = self._find_workbook()

    def refusal(self, message: str) -> InputError:
        return InputError(Fault(message, self._name))

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns any sign of a broken package into an input error."""
        try:
            yield
        except InputError:
            raise
        except UNUSABLE as error:
            raise self.refusal(_DAMAGED) from error

    def chunks(self, part: str) -> Iterator[bytes]:
        with self._package.open(part) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                yield chunk

    def xml(self, part: str) -> Element:
        return fromstring(self._package.read(part))

    def related(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind, such as "worksheet", that a part points to, by id."""
        return {link: target for link, its, target in self._package.links(part) if its == kind}

    def _find_workbook(self) -> str:
        if "content.xml" in self._package:
            raise self.refusal(f"this is an OpenDocument file (.ods). {_SAVE_AS}")
        part = next(iter(self.related("", "officeDocument").values()), "")
        if part.endswith(".bin"):
            raise self.refusal(f"this is a binary workbook (.xlsb). {_SAVE_AS}")
        root = self.xml(part).tag if part else ""
        if not root.endswith("workbook"):
            raise self.refusal(
                "this is not a workbook, but a zip archive or another kind of document. Choose "
                "the model's .xlsx file."
            )
        if "purl.oclc.org" in root:
            raise self.refusal(f"this is saved as a Strict Open XML Spreadsheet. {_SAVE_AS}")
        return part


def _why_unopened(path: Path, error: OSError) -> str:
    if path.is_dir():
        return "this is a folder. Choose a workbook inside it."
    if isinstance(error, FileNotFoundError):
        return f"there is no such file in {path.resolve().parent}. Check the name and the folder."
    return f"the file cannot be read ({error.strerror}). Close any program that holds it."


def _why_not_a_workbook(content: bytes) -> str:
    if not content:
        return "the file is empty, so it is not a workbook. Save or fetch it again."
    if not content.startswith(_OLD_OFFICE):
        return f"this is not an Excel workbook, whatever its name. If it is a table: {_SAVE_AS}"
    if "EncryptedPackage".encode("utf-16-le") in content:
        return (
            "this workbook is encrypted with a password. In Excel, clear the password under "
            "File > Info > Protect Workbook, and save a copy as .xlsx."
        )
    return f"this is in the old Excel 97-2003 format (.xls). {_SAVE_AS}"
