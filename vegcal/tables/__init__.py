"""The one place that decodes users' text files and spreadsheets."""

from vegcal.tables.cells import MISSING_WORDS, numbers
from vegcal.tables.decoding import decode, read_archive, read_bytes, read_text
from vegcal.tables.layout import parse_rows, parse_table, read_table

__all__ = [
    "MISSING_WORDS",
    "decode",
    "numbers",
    "parse_rows",
    "parse_table",
    "read_archive",
    "read_bytes",
    "read_table",
    "read_text",
]
