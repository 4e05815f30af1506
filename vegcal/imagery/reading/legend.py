"""Whether a raster is a map of classes, and which of them are vegetation."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from skimage.measure import label

from vegcal.errors import InputError
from vegcal.imagery.mask import NO_DATA
from vegcal.imagery.reading.raster import Raster
from vegcal.imagery.settings import setting

LEGEND_TAG = "VEGCAL_LEGEND"
ClassValues = float | str | Sequence[float | str]
_MOST_CLASSES, _FEW_COLOURS = 32, 12
_BLACK, _WHITE = (0, 0, 0), (255, 255, 255)
_INVERT_SETTING = "--invert (invert: true in site.yaml)"


@dataclass(frozen=True)
class Legend:
    """Vegetation is the codes in `chosen`, or else those above `threshold`.

    With `gaps_are_bare`, what the file leaves blank is ground. `guess` is for the user.
    """

    chosen: tuple[float, ...] = ()
    threshold: float = np.inf
    missing: tuple[float, ...] = ()
    gaps_are_bare: bool = False
    guess: str | None = None


class Classes:
    """A raster as one code a pixel: its value, its palette index or its colour as 0xRRGGBB."""

    def __init__(self, raster: Raster) -> None:
        self.raster, self.name = raster, raster.path.name
        values, allowed = raster.overview
        self.has_alpha = len(values) in (2, 4) and raster.source.colours[-1] == "alpha"
        self.readable = len(values) - self.has_alpha in (1, 3) or len(values) == 4
        self.coloured = len(values) > 2 and bool(((values[1:3] != values[0]) & allowed).any())
        self.readable &= not self.coloured or values.dtype == np.uint8
        self._clear = [index for index, colour in raster.source.palette.items() if not colour[3]]
        self.codes, shown = self.read(values, allowed)
        self.blank = raster.inside_overview & ~shown
        self.shown = shown & (self.codes != raster.nodata)
        self.blank |= shown & ~self.shown
        if self.coloured and len(np.unique(self.codes[self.shown][::97])) > 256:
            self.readable = False  # and the colours of a photograph need not be counted
        seen = self.codes[self.shown] if self.readable else self.codes[:0]
        self.levels, self.counts = np.unique(seen, return_counts=True)

    def read(self, values: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A window's codes, and where they are neither masked nor transparent."""
        codes = values[0]
        if self.has_alpha:
            allowed = allowed & (values[-1] > (127 if values.dtype == np.uint8 else 0))
        if self.coloured and self.readable:
            codes = codes.astype(np.int32) << 16 | values[1].astype(np.int32) << 8 | values[2]
            if self.raster.nodata == 255:
                allowed = allowed & (codes != 0xFFFFFF)
        return codes, allowed & ~np.isin(codes, self._clear) if self._clear else allowed

    @property
    def is_map(self) -> bool:
        """Whether it is a mask or a class map, where it might also be a photograph."""
        count = len(self.levels)
        if not self.readable or not count:
            return self.readable and LEGEND_TAG in self.raster.source.tags
        if count == 1:
            return self._blank_is_bare or (self.raster.source.count == 1 and self._is_usual)
        if self._colours and count == 2:
            return self._has_pure_colours or bool({_BLACK, _WHITE} & {*self._colours})
        if self._colours and count <= _MOST_CLASSES:
            return count <= _FEW_COLOURS and self.may_be_map
        if self.coloured:
            return False
        whole = count <= _MOST_CLASSES and not (self.levels % 1).any()
        few = whole and (self._flatness > 0.6 or np.abs(self.levels).max() <= 12)
        return count == 2 or self._is_usual or few or self._is_numbered or self._is_blurred

    @property
    def may_be_map(self) -> bool:
        """Whether it has flat patches of a few colours, as a class map and a poster both do."""
        labelled = self._has_pure_colours or bool(self.raster.source.palette)
        return labelled and 2 < len(self.levels) <= _MOST_CLASSES and self._flatness > 0.8

    def legend(self, class_values: ClassValues | None) -> Legend:
        """The user's choice of classes, else what the values mean by convention."""
        levels, nodata = self.levels.tolist(), self.raster.nodata
        missing: tuple[float, ...] = (
            () if nodata is None or (self.coloured and nodata) else (nodata,)
        )
        few = self.readable and (len(levels) <= _MOST_CLASSES or self.is_map)
        if not (few or (self.readable and class_values is not None and self._flatness > 0.8)):
            raise InputError(
                f"{self.raster.path}: this is not a mask or a class map, which holds a few "
                "values in patches. If it is a photograph, run `vegcal segment` on it, with "
                "no --class (in site.yaml, give it as path instead of mask)."
            )
        if self._is_usual and len(levels) == 3:
            missing += (NO_DATA,)
        if len(levels) == 1 and self._blank_is_bare:
            guess = (
                f"{self.name} holds one value, and the rest is blank or tagged as no data. The "
                "blanks were read as bare ground. If some were not surveyed, give the outline of "
                f"the plot with {setting('area')}."
            )
            chosen = (NO_DATA,) if (levels, nodata) == ([0], NO_DATA) else tuple(levels)
            chosen = chosen if class_values is None else self._stated(class_values)
            return Legend(chosen, gaps_are_bare=True, guess=guess)
        if class_values is not None:
            return Legend(self._stated(class_values), missing=missing)
        if len(levels) == 2 and self._colours:
            return self._by_colour(missing)
        if levels == [1, NO_DATA]:
            guess = (
                f"{self.name} holds 1 and 255; 1 was read as vegetation, and 255 as bare ground."
            )
            return Legend((1,), guess=f"{guess} If not, set {_INVERT_SETTING}.")
        if self._is_usual:
            return Legend(threshold=0.5, missing=missing)
        fill = [level for level in levels if level < 0 or level in (NO_DATA, 9999, 65535)]
        rest = [level for level in levels if level not in fill]
        if not self._colours and (len(levels) == 2 or (len(rest), len(fill)) == (2, 1)):
            low, high = levels if len(levels) == 2 else rest
            blank = "" if len(levels) == 2 else f", and {fill[0]:g} as no data"
            guess = (
                f"{self.name} holds {low:g} and {high:g}; the higher was read as vegetation"
                f"{blank}. If it is the lower, set {setting('class_values')} to {low:g}."
            )
            return Legend((high,), missing=(*missing, *({*levels} - {low, high})), guess=guess)
        if self._is_numbered:
            guess = (
                f"{self.name} numbers its crowns, so every value above 0 was read as vegetation. "
                f"If the values are classes, choose with {setting('class_values')}."
            )
            bare = not (self.levels == 0).any()
            return Legend((), 0, (0,) if bare else missing, gaps_are_bare=bare, guess=guess)
        if self._is_blurred:
            guess = (
                f"{self.name} is black and white with blurred edges, as JPEG or resizing leaves a "
                f"mask. White was read as vegetation. If it is black, set {_INVERT_SETTING}."
            )
            return Legend(threshold=self._white / 2, missing=missing, guess=guess)
        raise InputError(
            f"{self.raster.path}: it is a map of {len(levels)} class(es): {self._listed()}. Name "
            f"those that are vegetation with {setting('class_values')}, which may repeat, and any "
            f"that is no data with {setting('nodata')}. If it is a photograph, run `vegcal "
            "segment` on it with --feature brightness."
        )

    @cached_property
    def _colours(self) -> list[tuple[int, ...]]:
        """Of each level, if the file has colours."""
        codes = self.levels[: _MOST_CLASSES + 1]
        if palette := self.raster.source.palette:
            return [tuple(palette.get(int(index), _BLACK)[:3]) for index in codes]
        return [tuple(int(code).to_bytes(3)) for code in codes] if self.coloured else []

    @property
    def _has_pure_colours(self) -> bool:
        """No soil or leaf has the colours of a label."""
        return any(min(rgb) < 0.3 * max(rgb) and max(rgb) > 90 for rgb in self._colours)

    @property
    def _is_usual(self) -> bool:
        return not self.coloured and {*self.levels[:4].tolist()} <= {0, 1, NO_DATA}

    @cached_property
    def _flatness(self) -> float:
        """The share of pixels that equal their neighbour."""
        pairs = self.shown[:, 1:] & self.shown[:, :-1]
        return float(np.sum((self.codes[:, 1:] == self.codes[:, :-1]) & pairs) / (pairs.sum() or 1))

    @cached_property
    def _blank_is_bare(self) -> bool:
        """Missing data is a margin or a few holes. Ground lies between all the plants."""
        if LEGEND_TAG in self.raster.source.tags or not self.blank.any():
            return False
        if (self.levels[0], self.raster.nodata) in ((1, 0), (255, 0), (0, 255)):
            return True
        return max(label(part, return_num=True)[1] for part in (self.shown, self.blank)) >= 8

    @cached_property
    def _is_numbered(self) -> bool:
        """Each crown has a value of its own, on a ground of 0 or of blanks."""
        crowns, count = self.shown & (self.codes > 0), np.count_nonzero(self.levels > 0)
        if count < 8 or self.levels[0] < 0 or crowns.sum() > 0.95 * (self.shown | self.blank).sum():
            return False
        apart = label(crowns, return_num=True)[1]
        if apart < count / 20:
            return False
        numbers = np.where(crowns, np.searchsorted(self.levels, self.codes) + 1, 0)
        pieces = label(numbers, return_num=True)[1]
        # Numbers of 8 bits start again after 255.
        wrapped = count > 250 and pieces <= min(3 * apart, crowns.sum() / 5)
        return bool(pieces <= 1.5 * count or wrapped)

    @property
    def _is_blurred(self) -> bool:
        shade = self.levels.astype(float) / self._white
        black, white = (self.counts[np.abs(shade - end) <= 0.125].sum() for end in (0, 1))
        enough = 0.001 * self.counts.sum() * (self.levels.dtype.kind == "f")  # not wild pixels
        two_tones = min(black, white) > enough and black + white > 0.85 * self.counts.sum()
        return bool(len(shade) > 4 and two_tones and not self._colours)

    @property
    def _white(self) -> int:
        return 1 if self.levels.dtype.kind == "f" and self.levels[-1] < 1.2 else 255

    def _by_colour(self, missing: tuple[float, ...]) -> Legend:
        def plantlike(rgb: tuple[int, ...]) -> tuple[bool, float]:
            """A colour on black, white or grey; else the greener, or the darker; or white."""
            if max(rgb) - min(rgb) < 10:
                return False, sum(rgb)
            return True, (2 * rgb[1] - rgb[0] - rgb[2]) - sum(rgb) / 30

        which = max((0, 1), key=lambda level: plantlike(self._colours[level]))
        guess = (
            f"{self.name} has two colours: {self._listed()}. {self._label(which)} was read as "
            f"vegetation. If it is the other, set {_INVERT_SETTING}."
        )
        usual = which == 1 and self._is_usual and not self.levels[0]
        return Legend((self.levels[which],), missing=missing, guess=None if usual else guess)

    def _stated(self, class_values: ClassValues) -> tuple[float, ...]:
        text = ",".join(map(str, np.ravel(class_values)))
        known = {f"#{bytes(rgb).hex()}": at for at, rgb in enumerate(self._colours)}
        chosen = []
        for word in text.lower().replace(" ", "").split(","):
            number = float(word) if re.fullmatch(r"-?\d{1,10}(\.\d*)?", word) else np.nan
            found = self.levels[np.abs(self.levels - np.float64(number)) < 1e-6].tolist()
            found += [self.levels[at] for name, at in known.items() if name[1:] == word.lstrip("#")]
            if not found and number == self.raster.nodata:
                found = [number]
            if not found:
                raise InputError(
                    f"{self.raster.path}: {setting('class_values')} is {word!r}, which it does not "
                    f"hold. Its classes are {self._listed()}."
                )
            chosen += found
        return tuple(chosen)

    def _label(self, at: int) -> str:
        colour = f"#{bytes(self._colours[at]).hex()}" if self._colours else ""
        return colour if self.coloured else f"{self.levels[at]:g} {colour}".strip()

    def _listed(self) -> str:
        shares = self.counts[:12] / self.counts.sum()
        named = (f"{self._label(at)} ({share:.0%})" for at, share in enumerate(shares))
        return ", ".join(named) + ", ..." * (len(self.levels) > 12)
