"""Default segmentation against every published mask in ../shared.

python -m benchmarks.segmentation_agreement [--sheet worst.png]
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from vegcal.imagery import pattern_checks, read_mask, segment

IMAGES = Path(__file__).resolve().parents[2] / "shared" / "data" / "imagery"
WORST, SIDE = 20, 150


def compare(image: Path, published: Path) -> dict:
    found, theirs = segment(image), read_mask(published)
    both = found.mask.valid & theirs.valid
    ours, reference = found.mask.vegetation[both], theirs.vegetation[both]
    codes = {notice.code for notice in (*found.mask.warnings, *pattern_checks(found.mask))}
    return {
        "image": image.stem,
        "iou": (ours & reference).sum() / (ours | reference).sum(),
        "cover": ours.mean(),
        "published": reference.mean(),
        "separation": found.separation,
        "warnings": sorted(codes - {"no-scale"}),
        "pictures": (found.preview, ~found.mask.vegetation, ~theirs.vegetation),
    }


def contact_sheet(rows: pd.DataFrame) -> Image.Image:
    """For each row: the image, vegcal's mask, the published mask."""
    width, height = 3 * SIDE + 10, SIDE + 16
    sheet = Image.new("RGB", (3 * width, -(-len(rows) // 3) * height), "white")
    for number, row in enumerate(rows.itertuples()):
        left, top = number % 3 * width, number // 3 * height
        caption = f"{row.image}  IoU {row.iou:.2f}  {' '.join(row.warnings)}"
        ImageDraw.Draw(sheet).text((left, top + 3), caption, fill="black")
        for place, pixels in enumerate(row.pictures):
            picture = Image.fromarray(pixels).convert("RGB").resize((SIDE - 2, SIDE - 2))
            sheet.paste(picture, (left + place * SIDE, top + 16))
    return sheet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sheet", type=Path, help=f"draw the {WORST} worst Biodesert images")
    sheet = parser.parse_args().sheet
    if not IMAGES.is_dir():
        raise SystemExit("The images in ../shared are absent.")

    pairs = [(IMAGES / "jornada/drone.tif", IMAGES / "jornada/shrub_outlines.tif")]
    for image in sorted(IMAGES.glob("arizona_australia/*.jpg")):
        pairs.append((image, image.with_name(f"{image.stem}_otsu.png")))
    named = pd.DataFrame(compare(*pair) for pair in pairs)
    print(named.drop(columns="pictures").round(3).to_string(index=False))

    table = pd.DataFrame(
        compare(image, IMAGES / "biodesert/masks" / f"{image.stem}.png")
        for image in sorted(IMAGES.glob("biodesert/images/*"))
    )
    unclear = table.warnings.map(lambda codes: "unclear-segmentation" in codes)
    print("\nBiodesert")
    for name, part in {"all": table, "clear": table[~unclear], "unclear": table[unclear]}.items():
        gap = (part.cover - part.published).abs()
        quartiles = np.percentile(part.iou, [25, 50, 75]).round(2)
        print(
            f"{name:>8}: {len(part)} images, IoU quartiles {quartiles}, "
            f"median cover difference {gap.median():.3f}, within 0.06: {(gap <= 0.06).mean():.0%}"
        )
    for code, count in Counter(table.warnings.sum()).most_common():
        print(f"{code}: {count} ({count / len(table):.0%})")
    worst = table.nsmallest(WORST, "iou")
    print(worst.drop(columns="pictures").round(2).to_string(index=False))
    if sheet:
        contact_sheet(worst).save(sheet)


if __name__ == "__main__":
    main()
