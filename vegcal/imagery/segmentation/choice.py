"""Which split of a photograph is the vegetation, and how far to trust it.

Dryland plants are darker than their soil and often not green at all, so brightness comes first.
Each rule below replaces it in one situation in which it is known to fail.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from vegcal.imagery.segmentation import features
from vegcal.imagery.segmentation.features import Colours
from vegcal.imagery.segmentation.method import Method, Request
from vegcal.imagery.segmentation.sample import Sample, Split
from vegcal.imagery.settings import setting

# Separations. A normal distribution that is cut in half scores 2.65, and a uniform one 3.46.
BLURRED, _DECENT, _CLEAR, _DISTINCT, _APART = 2.8, 3.0, 3.2, 4.0, 5.5
_FAINT = 0.04  # plants that differ from the ground by less than this share cannot be seen
_NOTHING_BUT_NOISE = 0.85
_IMPROBABLE_COVER = 0.75  # for plants that are not green, in a dryland
_LUSH = {"ndvi": 0.3, "greenness": 0.08}
_DARKNESS = ("brightness", "contrast")
_MOST_ALTERNATIVES = 6


@dataclass(frozen=True)
class Choice:
    """`doubt` says why the split may be wrong; `alternatives` are then the other ways to split."""

    split: Split
    doubt: str | None = None
    alternatives: tuple[Split, ...] = ()


def choose(sample: Sample, request: Request) -> Choice:
    """The split that the request asks for, with whatever it leaves open decided by the image."""
    free = request.feature is None and not request.invert and "brightness" in sample.features
    feature = _best_feature(sample) if free else request.feature or sample.features[0]
    split, doubt = sample.split(request.method(feature)), None
    if not request.fixes_classes:
        if darkest := _on_mottled_ground(sample, split, free=free):
            split, doubt = darkest, "the ground itself has several tones"
        elif uniform := _one_class(sample, split):
            split, doubt = uniform, "no separate plants stand out"
        elif free:
            doubt = _second_thoughts(sample, split)
    if doubt is None and split.separation < BLURRED:
        doubt = (
            f"plants and ground differ little (separation {split.separation:.2f}; "
            f"{BLURRED} or more is clear)"
        )
    if not request.fixes_classes and _has_a_road(split):
        doubt = (
            f"{f'{doubt}; and ' if doubt else ''}a long unbroken strip counts as vegetation, and "
            f"may be a road, a hedge or a wash, which {setting('area')} can leave out"
        )
    if doubt is None:
        return Choice(split)
    return Choice(split, doubt, _alternatives(sample, split, request.feature or sample.features[0]))


def _best_feature(sample: Sample) -> str:
    if "height" in sample.features:
        return "height"
    dark = sample.split(Method("brightness"))
    for green in _green_classes(sample):
        if _beats_brightness(sample, green, dark):
            return green.method.feature
    for green in (sample.split(Method(name)) for name in _LUSH if name in sample.features):
        if green.separation > _DISTINCT and _casts_the_rest(green, dark):
            return green.method.feature
    # Where light or soil changes across the image, no one brightness parts the classes.
    enough = max(_DECENT, (1.1 if dark.separation < _CLEAR else 1.2) * dark.separation)
    local = sample.split(Method("contrast"))
    # A white roof, a road or a cloud can take one of the two classes for itself.
    outshone = _mostly_dark(sample) and local.mask.cover < 0.5 and local.separation > _CLEAR
    crisp = local.separation > max(_DISTINCT, 0.95 * dark.separation)
    shaded = crisp and _lies_in_shade(sample, dark, local)
    better = dark.separation > 0 and (local.separation > enough or shaded)
    return "contrast" if better or outshone else "brightness"


def _lies_in_shade(sample: Sample, dark: Split, local: Split) -> bool:
    """Whether wide dark ground is under a cloud, where plants are darker too, or is one crown."""
    ground, plants = sample.colours["ground"], local.mask.vegetation
    disputed, lit = dark.mask.vegetation & ~plants, sample.valid & ~dark.mask.vegetation
    if disputed.sum() < 0.02 * dark.mask.valid_pixels or not lit.any():
        return False
    dim, bright = float(np.median(ground[disputed])), float(np.median(ground[lit]))
    shade = ground < dim + (bright - dim) / 4
    if not 0 < dim < 0.8 * bright or not (plants & shade).any():
        return False
    within, beyond = (sample.mean(plants & part) for part in (shade, ~shade))
    dimmed = features.brightness(within)[0] / features.brightness(beyond)[0]
    return bool(dimmed < (dim / bright) ** 0.7 and plants[shade & sample.valid].mean() < 0.7)


def _green_classes(sample: Sample) -> list[Split]:
    """The splits by colour that set true leaves clearly apart from ground that is not green."""
    found = []
    for feature in (name for name in _LUSH if name in sample.features):
        green = sample.split(Method(feature))
        plants, ground = _class_colours(sample, green)
        leaves_on_soil = _is_lush(plants, feature) and not _is_lush(ground, feature)
        found += [green] * (leaves_on_soil and green.separation > _DISTINCT)
    return found


def _beats_brightness(sample: Sample, green: Split, dark: Split) -> bool:
    """Whether what is dark and not green is soil or shadow, and not plants out of leaf."""
    plants, ground = (features.brightness(mean)[0] for mean in _class_colours(sample, green))
    if plants > 0.9 * ground:  # the soil is as dark as the leaves
        return dark.separation < _CLEAR or green.mask.cover + dark.mask.cover > 0.8
    rest = dark.mask.vegetation & ~green.mask.vegetation
    rest_to_green = np.count_nonzero(rest) / np.count_nonzero(green.mask.vegetation)
    if rest_to_green < 0.15:
        return green.separation > dark.separation
    return bool(rest_to_green < 1) and _is_shadow(rest, green)


def _casts_the_rest(crowns: Split, dark: Split) -> bool:
    """Whether what is dark is these plants, however dull their green, and their shadows."""
    plants = crowns.mask.vegetation
    rest = dark.mask.vegetation & ~plants
    if not plants.any() or dark.mask.vegetation[plants].mean() < 0.8:
        return False
    # A dull colour loses the rims and shaded sides of crowns, which costs more than short shadows.
    return bool(1 / 3 < rest.sum() / plants.sum() < 3) and _is_shadow(rest, crowns)


def _is_shadow(dark: np.ndarray, crowns: Split) -> bool:
    """Shadows lie beside crowns, and all on one side. A blurred rim lies all round."""
    sigma = float(np.clip(crowns.patch_px, 1, 20))
    nearness = features.smooth(crowns.mask.vegetation, crowns.mask.valid, sigma=sigma)
    if min(dark.shape) < 2 or np.mean(nearness[dark] > 0.02) < 0.8:
        return False
    down, across = (slope[dark] for slope in np.gradient(nearness))
    return bool(np.hypot(down.mean(), across.mean()) > 0.3 * np.hypot(down, across).mean())


def _on_mottled_ground(sample: Sample, split: Split, *, free: bool) -> Split | None:
    """Sparse plants on ground of several tones: two classes are spent on the ground alone."""
    if split.method.feature not in _DARKNESS:
        return None
    blurred = split.separation < BLURRED
    methods = [replace(split.method, classes=3), *[Method("contrast", 3)] * (free and blurred)]
    enough = _DECENT if blurred else _DISTINCT
    for darkest in map(sample.split, methods):
        if not 0 < darkest.mask.cover < split.mask.cover / 2:
            continue
        mottled = split.separation < _CLEAR and darkest.separation > enough
        own_class = darkest.separation > _CLEAR or sample.separation_from_next(darkest) > _APART
        if mottled or (own_class and split.patch_px > 3 * darkest.patch_px):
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


def _second_thoughts(sample: Sample, split: Split) -> str | None:
    """Why two classes that separate well may still be the wrong two."""
    if split.separation < BLURRED:
        return None
    if _is_leafy(sample, _class_colours(sample, split)[1]):
        return "what was taken as ground is green too, and may be grass or sunlit crowns"
    if split.method.feature not in _DARKNESS:
        return None
    if _mostly_dark(sample):
        return "most of it is dark but not green, so the plants may be the pale things on it"
    for green in _green_classes(sample):
        missed = np.mean(~split.mask.vegetation[green.mask.vegetation])
        if missed > 0.5 and green.mask.cover > 0.1 * split.mask.cover:
            return "the green plants are not the dark ones"
    darkest = sample.split(replace(split.method, classes=3))
    # Pixels on the rims of crowns make a middle tone too, but a small one.
    middle_to_darkest = split.mask.cover / max(darkest.mask.cover, 1e-9) - 1
    sharper = split.separation < min(_DISTINCT, darkest.separation / 1.05)
    apart = sample.separation_from_next(darkest) > _APART
    if middle_to_darkest > (1 if sharper or apart else 3):
        return "there are three tones, and the middle one may be plants or dark soil"
    other = sample.split(Method(next(name for name in _DARKNESS if name != split.method.feature)))
    if split.overlap(other) < 0.5 and split.separation < _DISTINCT:
        return "brightness changes across the image, through soil, light or very large patches"
    return None


def _has_a_road(split: Split) -> bool:
    """Whether a narrow strip runs across the image. A chain of crowns breaks at its necks."""
    mask = split.mask
    if not 0 < mask.cover < 0.5:
        return False
    neck = max(3, round(0.7 * split.patch_px))
    labels, count = ndimage.label(ndimage.minimum_filter(mask.vegetation, neck))
    if count < 15:
        return False
    boxes = ndimage.find_objects(labels)
    lengths = np.array([np.hypot(*(side.stop - side.start for side in box)) for box in boxes])
    sizes = np.bincount(labels.ravel())[1:]
    long = lengths > max(3 * np.sort(lengths)[-5], 0.7 * min(mask.shape))
    return bool(sizes[long & (sizes < 0.12 * lengths**2)].sum() > 0.005 * mask.valid_pixels)


def _mostly_dark(sample: Sample) -> bool:
    dark = sample.split(Method("brightness"))
    plants = sample.mean(dark.mask.vegetation)
    return dark.mask.cover > _IMPROBABLE_COVER and not _is_leafy(sample, plants)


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


def _alternatives(sample: Sample, chosen: Split, feature: str) -> tuple[Split, ...]:
    """Splits that differ from the chosen one and from each other, the likeliest first."""
    if not chosen.separation:
        return ()
    others = [name for name in ("ndvi", "contrast", "greenness") if name in sample.features]
    methods = [Method(feature), Method(feature, 3), Method(feature, 3, 2), *map(Method, others)]
    methods += [Method("contrast" if "contrast" in others else feature, 5)]
    place = 1 if sample.split(methods[0]).mask.cover > _IMPROBABLE_COVER else len(methods)
    methods.insert(place, Method(feature, invert=True))
    kept = [chosen]
    for split in map(sample.split, methods):
        if 0 < split.mask.cover < 1 and all(split.overlap(other) < 0.85 for other in kept):
            kept.append(split)
            if len(kept) > _MOST_ALTERNATIVES:
                break
    return tuple(kept[1:])
