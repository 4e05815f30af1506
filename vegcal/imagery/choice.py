"""Which split of a photograph is the vegetation, and how far to trust it.

Dryland plants are darker than their soil and often not green at all, so brightness comes first.
Each rule below replaces it in one situation in which it is known to fail.
"""

from dataclasses import dataclass, replace

import numpy as np

from vegcal.imagery import features
from vegcal.imagery.features import Colours
from vegcal.imagery.method import Method, Request
from vegcal.imagery.sample import Sample, Split

# Separations. A normal distribution that is cut in half scores 2.65.
BLURRED, _DECENT, CLEAR, DISTINCT = 2.8, 3.0, 3.2, 4.0
_NOTHING_BUT_NOISE = 0.85
_FAINT = 0.04  # plants that differ from the ground by less than this share cannot be seen
_LUSH = {"greenness": 0.08, "ndvi": 0.3}
_MOST_ALTERNATIVES = 5


@dataclass(frozen=True)
class Choice:
    """`doubt` says why the split may be wrong; `alternatives` are then the other ways to split."""

    split: Split
    doubt: str | None = None
    alternatives: tuple[Split, ...] = ()


def choose(sample: Sample, request: Request) -> Choice:
    """The split that the request asks for, with whatever it leaves open decided by the image."""
    first = sample.split(request.method(request.feature or sample.features[0]))
    split, doubt = first, None
    free = request.feature is None and not request.invert and "brightness" in sample.features
    if free:
        split = _by_colour(sample, request, first) or _by_contrast(sample, request, first) or first
    if not request.fixes_classes:
        if darkest := _on_mottled_ground(sample, split, free=free):
            split, doubt = darkest, "the ground itself has several tones"
        elif uniform := _one_class(sample, split):
            split, doubt = uniform, "no separate plants stand out"
    doubt = doubt or _doubt(sample, split, free=free)
    return Choice(split, doubt, _alternatives(sample, split, first)) if doubt else Choice(split)


def _doubt(sample: Sample, split: Split, *, free: bool) -> str | None:
    if split.separation < BLURRED:
        return (
            f"plants and ground differ little (separation {split.separation:.2f}; "
            f"{BLURRED} or more is clear)"
        )
    if not free:
        return None
    if _is_leafy(sample, _class_colours(sample, split)[1]):
        return "what was taken as ground is green too, and may be grass or sunlit crowns"
    if split.method.feature == "brightness" and split.separation < DISTINCT:
        local = sample.split(replace(split.method, feature="contrast"))
        if split.overlap(local) < 0.5:
            return "brightness changes across the image, through soil, light or very large patches"
    return None


def _by_colour(sample: Sample, request: Request, dark: Split) -> Split | None:
    """Green or near-infrared plants, whose shadows or dark soil would fool brightness."""
    for feature in ("ndvi", "greenness"):
        if feature not in sample.features:
            continue
        green = sample.split(request.method(feature))
        plants, ground = _class_colours(sample, green)
        if (
            green.separation < DISTINCT
            or not _is_lush(plants, feature)
            or _is_lush(ground, feature)
        ):
            continue
        either = np.count_nonzero(green.mask.vegetation | dark.mask.vegetation)
        # Shadows are smaller than what casts them. More dark than that is plants out of leaf.
        most_plants = np.count_nonzero(green.mask.vegetation) > 0.55 * either
        dark_soil = features.brightness(plants)[0] > 0.9 * features.brightness(ground)[0]
        sharper = green.separation > dark.separation or green.overlap(dark) < 0.9
        if (most_plants and sharper) or (dark_soil and green.mask.cover > 0.02):
            return green
    return None


def _by_contrast(sample: Sample, request: Request, dark: Split) -> Split | None:
    """Light or soil that changes across the image, so that no one brightness parts the classes."""
    local = sample.split(request.method("contrast"))
    enough = _DECENT if dark.separation < BLURRED else max(CLEAR, 1.2 * dark.separation)
    return local if local.separation > enough else None


def _on_mottled_ground(sample: Sample, split: Split, *, free: bool) -> Split | None:
    """Sparse plants on ground of several tones: two classes are spent on the ground alone."""
    if split.method.feature not in ("brightness", "contrast"):
        return None
    blurred = split.separation < BLURRED
    methods = [replace(split.method, classes=3), *[Method("contrast", 3)] * (free and blurred)]
    for darkest in map(sample.split, methods):
        enough = _DECENT if blurred else DISTINCT
        mottled = split.separation < CLEAR and darkest.separation > enough
        two_soils = split.patch_px > 3 * darkest.patch_px and darkest.separation > CLEAR
        if (mottled or two_soils) and darkest.mask.cover < split.mask.cover / 2:
            return darkest
    return None


def _one_class(sample: Sample, split: Split) -> Split | None:
    """Bare ground or a closed canopy, which k-means would cut in two all the same."""
    if split.separation >= BLURRED:
        return None
    plants, ground = _class_colours(sample, split)
    if _is_leafy(sample, ground):
        return split.as_one_class(vegetated=True)
    name = "contrast" if split.method.feature == "brightness" else split.method.feature
    high, low = (features.score(name, mean, dim=sample.dim)[0] for mean in (plants, ground))
    if not abs(high - low) >= _FAINT or split.noise > _NOTHING_BUT_NOISE:
        return split.as_one_class(vegetated=_is_leafy(sample, sample.mean(sample.valid)))
    return None


def _class_colours(sample: Sample, split: Split) -> tuple[Colours, Colours]:
    plants = split.mask.vegetation
    return sample.mean(plants), sample.mean(sample.valid & ~plants)


def _is_leafy(sample: Sample, colour: Colours) -> bool:
    return any(_is_lush(colour, name) for name in _LUSH if name in sample.features)


def _is_lush(colour: Colours, feature: str) -> bool:
    """Whether a colour is that of leaves in its own right, and not just greener than the rest."""
    if feature == "greenness" and not colour["green"][0] > colour["red"][0]:
        return False  # yellow sand
    # An index that was scaled to whole numbers has no known zero.
    return bool(_LUSH[feature] < features.score(feature, colour, dim=0.0)[0] <= 1)


def _alternatives(sample: Sample, chosen: Split, first: Split) -> tuple[Split, ...]:
    """Splits that differ from the chosen one and from each other."""
    main = first.method.feature
    methods = [first.method, Method(main), Method(main, 3), Method(main, 3, 2)]
    methods += [
        Method(name) for name in ("ndvi", "contrast", "greenness") if name in sample.features
    ]
    methods += [Method(main, 5), Method(main, invert=True)]
    kept = [chosen]
    for split in map(sample.split, methods):
        if 0 < split.mask.cover < 1 and all(split.overlap(other) < 0.85 for other in kept):
            kept.append(split)
            if len(kept) > _MOST_ALTERNATIVES:
                break
    return tuple(kept[1:])
