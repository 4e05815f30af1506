"""How close a dryland is to collapse, from an aerial image and a rain record."""

from vegcal.version import __version__

__all__ = ["__version__"]
