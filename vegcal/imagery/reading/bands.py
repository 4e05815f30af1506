"""Which band of a file holds which colour."""

import re
from collections.abc import Sequence

import numpy as np

from vegcal.errors import InputError, Notice
from vegcal.imagery.reading.raster import Raster
from vegcal.imagery.settings import setting

BANDS_SETTING = setting("bands")
VISIBLE = ("red", "green", "blue", "gray")
HIGH = ("ndvi", "height")  # enough alone, with plants high
SKIP = "skip"
METRES = {"m": 1, "metre": 1, "meter": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "foot": 0.3048}
_SPELLINGS = {
    "red": "red|r",
    "green": "green|g",
    "blue": "blue|b",
    "nir": "nir1?|n|ir|(near)?infrared|nearir",
    "gray": "gr[ae]y(scale)?|pan(chromatic)?",
    "ndvi": "g?ndvi|evi2?|[mo]?savi2?|ndre|vari|gli|exg|ngrdi|grvi",
    "height": "(canopy|vegetation|plant)?height(model)?|chm|ndsm",
    "alpha": "alpha|a",
    SKIP: "skip|other|none|x|",
}


def name_bands(
    raster: Raster, *, stated: str | Sequence[str] | None
) -> tuple[tuple[str, ...], list[Notice]]:
    """One name for each band, from the user, else the file's labels, else its content."""
    if stated is not None:
        return _parse(stated, raster), []
    source, (values, allowed) = raster.source, raster.overview
    tags = [_recognise(colour) for colour in source.colours]
    if source.palette:
        return ("palette",), []
    names = [_recognise(text) or SKIP for text in source.labels]
    if len({*source.stems}) > 1:  # a file for each band
        names = [
            next(
                (
                    n
                    for n in (name, tag != "gray" and tag, _from_file_name(stem))
                    if n and n != SKIP
                ),
                SKIP,
            )
            for name, tag, stem in zip(names, tags, source.stems, strict=True)
        ]
    elif not {*names} & {*VISIBLE, *HIGH}:
        # GDAL calls the first band of any unlabelled file gray.
        names = [tag if tag and tag != "gray" else SKIP for tag in tags]

    last = source.count - 1
    if last and names[last] in ("alpha", SKIP):
        if _is_transparency(values[last][allowed], tagged=tags[last] == "alpha"):
            names[last] = "alpha"
        else:
            names[last] = "nir" if last == 3 and "nir" not in names else SKIP
    true_colour = names[:3] == ["red", "green", "blue"] and "nir" not in names
    if true_colour and _is_false_colour(values[:3], allowed):
        message = (
            f"The reddest things in {raster.path.name} are magenta, as leaves are in false "
            "colour, so its bands were taken as nir,red,green. If the colours are true, set "
            f"{BANDS_SETTING} to red,green,blue."
        )
        return ("nir", "red", "green", *names[3:]), [Notice("bands-assumed", message)]
    if {*names} & {*VISIBLE, *HIGH}:
        return tuple(names), []

    unnamed = [band for band, name in enumerate(names) if name != "alpha"]
    if len(unnamed) == 1:
        return _name_lone_band(raster, names)
    guess = ("red", "green", "blue", "nir") if len(unnamed) in (3, 4) else ("gray",) * 3
    for band, name in zip(unnamed, guess, strict=False):
        names[band] = name
    message = (
        f"{raster.path.name} does not say which band is which. They were taken as "
        f"{','.join(names)}. Name them in the file's order with {BANDS_SETTING}."
    )
    return tuple(names), [Notice("bands-assumed", message)]


def _is_transparency(band: np.ndarray, *, tagged: bool) -> bool:
    """Many programs tag any fourth band as alpha. A true one is mostly fully opaque."""
    shown = band[band > 0]
    if not shown.size:
        return tagged
    opaque = np.mean(shown == shown.max())
    return bool(opaque > 0.5 and float(shown.max()) in (1, 255, 65535)) or (tagged and opaque == 1)


def _is_false_colour(values: np.ndarray, allowed: np.ndarray) -> bool:
    """Red soil has less blue than green. Leaves in near-infrared, shown as red, do not."""
    rows, columns = (side // 3 for side in allowed.shape)  # blocks of 3 × 3 calm the noise
    whole = allowed[: 3 * rows, : 3 * columns].reshape(rows, 3, columns, 3).all(axis=(1, 3))
    blocks = values[:, : 3 * rows, : 3 * columns].reshape(3, rows, 3, columns, 3)
    down, across = (index[:: 1 + len(index) // 50_000] for index in np.nonzero(whole))
    first, second, third = blocks[:, down, :, across].mean(axis=(2, 3), dtype=float).T
    lit = first > 0.3 * np.median(first) if first.size else first > 0
    if lit.sum() < 100:
        return False
    redness = (first - second)[lit] / (first + np.abs(second))[lit]
    usual, highest = np.percentile(redness, [10, 98])
    reddest = redness >= highest
    magenta = third[lit][reddest].mean() > 0.95 * second[lit][reddest].mean()
    return bool(magenta and highest > max(0.25, usual + 0.15))


def _name_lone_band(raster: Raster, names: list[str]) -> tuple[tuple[str, ...], list[Notice]]:
    values, allowed = raster.overview
    band = values[0][allowed & (values[0] != raster.nodata)]
    if band.size and (band != band.min()).any() and band.min() in (-99, -999):  # a fill value
        band = band[band != band.min()]
    least, low, usual, high = np.percentile(band, [0.1, 1, 25, 99]) if band.size else (0, 0, 0, 0)
    fractional = band.dtype.kind == "f" and low >= -1.1 and high <= 1.1
    scaled = band.dtype.kind == "i" and -10_000 <= least < 0 < high <= 10_000
    level = band.dtype.kind == "f" and high < 60 and max(-low, usual) < 0.1 * high
    named = _from_file_name(raster.source.stems[0])
    if named not in HIGH and (named not in VISIBLE or low < -0.02 * high):
        in_metres = raster.source.units[0].lower() in METRES and level
        named = (
            "ndvi" if (fractional or scaled) and not in_metres else "height" if level else "gray"
        )
    names[0], reading = named, {"ndvi": "a vegetation index, with plants high"}.get(named)
    reading = reading or (
        "height above the ground" if named in HIGH else "brightness, with plants dark"
    )
    message = (
        f"The one band of {raster.path.name} was taken as {reading}. If not, set {BANDS_SETTING} "
        "to gray (plants dark), ndvi (plants high) or height."
    )
    return tuple(names), [Notice("bands-assumed", message)]


def _from_file_name(stem: str) -> str | None:
    """
    >>> [_from_file_name(stem) for stem in ("site_red_2021", "red_canyon", "CHM-north", "plot_b")]
    ['red', None, 'height', None]
    """
    words = re.findall("[a-z]+", re.sub("(?i)red.?edge", "rededge", stem).lower())
    named = [_recognise(word) if len(word) > 2 else None for word in words]
    if "ndvi" in stem.lower():
        return "ndvi"
    return next((name for name in named if name in HIGH), named[-1] if named else None)


def _recognise(text: str) -> str | None:
    """The standard name for a label such as "Near-Infrared" or "Band 3 (red, 668 nm)"."""
    letters = re.sub(r"band[\s_]*\d*|\d{3,}\s*(nm)?|[\W_]", "", text.lower())
    return next((name for name, form in _SPELLINGS.items() if re.fullmatch(form, letters)), None)


def _parse(stated: str | Sequence[str], raster: Raster) -> tuple[str, ...]:
    count = raster.source.count
    text = (stated if isinstance(stated, str) else ",".join(stated)).strip().lower()

    def refuse(cause: str) -> InputError:
        return InputError(
            f"{raster.path}: {BANDS_SETTING} {cause}. Name the file's {count} band(s) in order, as "
            "in blue,green,red,nir, or by number, as in red=3,green=2,blue=1. "
            f"The names are {', '.join(_SPELLINGS)}."
        )

    words = list(text) if re.fullmatch("[rgbna]{3,5}", text) else re.split(r"\s*,\s*", text)
    names = [SKIP] * count
    for position, word in enumerate(words, start=1):
        label, _, number = (part.strip() for part in word.partition("="))
        name = None if label.isdigit() else _recognise(label)
        if name is None and label.replace(" ", "").replace("_", "") in ("rededge", "coastal"):
            name = SKIP
        if name is None or (number and not number.isdecimal()):
            raise refuse(f"has {word!r}, which is not understood")
        band = int(number or position)
        if not 1 <= band <= count:
            raise refuse(f"names band {band}, which the file does not have")
        if names[band - 1] != SKIP or (name in names and name not in (SKIP, "gray")):
            raise refuse(f"repeats itself at {word!r}")
        names[band - 1] = name
    if not {*names} & {*VISIBLE, *HIGH}:
        raise refuse("names no visible band, no ndvi and no height")
    if names[-1] == SKIP and raster.source.colours[-1] == "alpha":
        values, allowed = raster.overview
        names[-1] = "alpha" if _is_transparency(values[-1][allowed], tagged=True) else SKIP
    return tuple(names)
