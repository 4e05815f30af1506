"""A site's past: dated cover or NDVI, as one value a year. docs/history.md describes the files."""

from vegcal.history.reading import read_history
from vegcal.history.series import MIN_YEARS, History, require_long_enough

__all__ = ["MIN_YEARS", "History", "read_history", "require_long_enough"]
