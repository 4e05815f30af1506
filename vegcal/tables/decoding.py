"""From a file to text, whatever its encoding, compression or spreadsheet program."""

import codecs
import csv
import datetime
import gzip
import io
import re
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import IO

from vegcal.errors import InputError

MAX_BYTES = 500_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMPANION_FILE = re.compile(r"__macosx|(^|/)\.|read_?me|note|licen[cs]e|sources|elements|meta")


def read_bytes(path: str | Path) -> bytes:
    """A file's content, unpacked if it is gzipped or the one data file of a zip archive."""
    members = read_archive(path)
    if len(members) != 1:
        raise InputError(
            f"{path}: the archive holds {len(members)} data files. "
            "Unpack it and name the one to use."
        )
    return next(iter(members.values()))


def read_archive(path: str | Path) -> dict[str, bytes]:
    """The data files of a zip archive, by name. Any other file is its one member, named ``""``."""
    try:
        with Path(path).open("rb") as stream:
            content = _at_most(stream, path)
        if content.startswith(b"\x1f\x8b"):
            return {"": _at_most(gzip.GzipFile(fileobj=io.BytesIO(content)), path)}
        if content.startswith(b"PK\x03\x04"):
            return _unzip(content, path)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError, UnicodeError):
        raise InputError(
            f"{path}: the archive is cut short, damaged or locked. Download it again, or unpack it."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    return {"": content}


def read_text(path: str | Path) -> str:
    """A file's text, whatever its encoding, compression and line ends. A workbook becomes CSV."""
    return decode(read_bytes(path), path=path)


def decode(content: bytes, *, path: str | Path) -> str:
    """The text that `content` holds, with ``\\n`` for every line end."""
    if content.startswith(b"PK\x03\x04"):
        return _workbook_as_csv(content, path)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:200].count(0) > len(content[:200]) / 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if re.search("[\x00-\x08]", text[:4096]) or "\x00" in text:
        raise InputError(f"{path}: this is not a text file or .xlsx workbook. Save it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _at_most(stream: IO[bytes] | gzip.GzipFile, path: str | Path) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(1 << 24):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_BYTES:
            raise _too_large(path)
    return b"".join(pieces)


def _too_large(path: str | Path) -> InputError:
    return InputError(
        f"{path}: holds more than {MAX_BYTES // 10**6} MB, the limit for a table or an archive. "
        "Keep only the rows and columns of your site, or unpack it."
    )


def _unzip(content: bytes, path: str | Path) -> dict[str, bytes]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise _too_large(path)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    if "xl/workbook.xml" in names:
        return {"": content}
    if len(names) > 1:
        names = [n for n in names if not _COMPANION_FILE.search(n.lower()) and n != "stations.txt"]
    return {name: _at_most(archive.open(name), path) for name in names}


def _workbook_as_csv(content: bytes, path: str | Path) -> str:
    """The sheet with the most rows: the others tend to be notes."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly
                sheets.append([[_cell_text(cell) for cell in row] for row in sheet.values])
    except Exception as error:  # openpyxl has no error type of its own
        raise InputError(f"{path}: the workbook cannot be read. Save it as CSV.") from error
    rows = max(sheets, key=lambda sheet: sum(map(any, sheet)), default=[])
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return "" if cell is None else " ".join(str(cell).split())
