"""`vegcal segment`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from vegcal.errors import as_records
from vegcal_cli import pattern_options as shared
from vegcal_cli.options import Json
from vegcal_cli.printing import show


def segment(
    image: Annotated[
        list[Path],
        typer.Argument(metavar="IMAGE...", help="A GeoTIFF, JPEG or PNG, or its tiles or bands."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write mask.tif, preview.png, pcf.csv, indicators.png."),
    ] = None,
    pixel_size: shared.PixelSize = None,
    area: shared.Area = None,
    bands: Annotated[
        str | None, typer.Option(metavar="NAMES", help="In file order: blue,green,red,nir.")
    ] = None,
    feature: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="brightness, contrast, greenness, ndvi or height."),
    ] = None,
    classes: Annotated[
        int | None, typer.Option(metavar="N", help="How many classes k-means makes, 2 to 6.")
    ] = None,
    vegetation_classes: Annotated[
        int | None, typer.Option(metavar="N", help="How many of them are vegetation.")
    ] = None,
    smoothing_px: Annotated[
        float | None, typer.Option(metavar="PIXELS", help="Blur by this much first.")
    ] = None,
    invert: Annotated[
        bool, typer.Option("--invert", help="Plants are paler than the ground.")
    ] = False,
    keep_collar: Annotated[
        bool, typer.Option("--keep-collar", help="A blank margin or hole is ground.")
    ] = False,
    nodata: shared.Nodata = None,
    crs: shared.Crs = None,
    area_layer: shared.AreaLayer = None,
    class_values: shared.Class = None,
    where: shared.Where = None,
    window: shared.Window = None,
    layer: shared.Layer = None,
    columns: shared.Columns = None,
    as_json: Json = False,
) -> None:
    """Find the vegetation in an aerial image.

    Settings that are left out are chosen to suit the image. Look at preview.png before you
    trust the mask.

    \b
    Examples:
      vegcal segment drone.tif --area plot.shp --out mask
      vegcal segment west.tif east.tif --out mask
      vegcal segment land_cover.tif --class 3 --out mask
    """
    from dataclasses import asdict

    from vegcal import imagery

    found = imagery.segment(
        image,
        pixel_size_m=pixel_size,
        area=area,
        bands=bands,
        feature=feature,
        classes=classes,
        vegetation_classes=vegetation_classes,
        smoothing_px=smoothing_px,
        invert=invert,
        keep_collar=keep_collar,
        nodata=nodata,
        crs=crs,
        area_layer=area_layer,
        class_values=class_values,
        where=where,
        window=window,
        layer=layer,
        columns=columns,
    )
    mask, indicators = found.mask, imagery.indicators(found.mask)
    if out is not None:
        from vegcal.report.segmentation import indicators_figure, write_preview
        from vegcal.report.style import styled
        from vegcal.runtime.outputs import staged

        with staged(out) as folder, styled():
            imagery.write_pattern(mask, folder)
            write_preview(found, folder)
            indicators_figure(indicators).savefig(folder / "indicators.png")
    result = {
        "cover": mask.cover,
        "valid_fraction": mask.valid_fraction,
        "pixel_size_m": mask.pixel_size_m,
        "pixel_width_m": mask.pixel_width_m,
        "pixel_height_m": mask.pixel_height_m,
        "separation": found.separation,
        "settings": found.method and asdict(found.method) | {"smoothing_px": found.smoothing_px},
        "alternatives": [
            {"flags": other.method.flags, "cover": other.cover, "separation": other.separation}
            for other in found.alternatives
        ],
        "indicators": {
            name: {
                "value": one["indicator_value"].item(),
                "null": one["indicator_null"].values[[0, -1]],
                "p_value": one["indicator_p_value"].item(),
            }
            for name in indicators["indicator_name"].values.tolist()
            for one in [indicators.sel(indicator_name=name)]
        },
        "warnings": as_records([*mask.warnings, *imagery.pattern_checks(mask)]),
    }
    show(result, _text(result, found.method.flags if found.method else "", out), as_json=as_json)


def _text(result: dict[str, Any], flags: str, out: Path | None) -> str:
    size_m = result["pixel_size_m"]
    lines = {
        "Cover": f"{result['cover']:.1%}",
        "Valid pixels": f"{result['valid_fraction']:.1%}",
        "Pixel size": "unknown" if size_m is None else f"{size_m:.4g} m",
    }
    if 0 < result["cover"] < 1:
        if flags:
            lines["Separation"] = f"{result['separation']:.1f} ({flags})"
        labels = ("Moran's I", "Variance", "Skewness", "Largest patch")
        for label, one in zip(labels, result["indicators"].values(), strict=True):
            lines[label] = "{:.3g} (shuffled: {:.3g} to {:.3g})".format(one["value"], *one["null"])
    ending = "Add --out DIR to see the mask." if out is None else f"See {out / 'preview.png'}"
    return "\n".join([*(f"{label:<15}{value}" for label, value in lines.items()), ending])
