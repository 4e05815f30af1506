"""From an aerial image or a map of plants to a pattern and its statistics."""

from vegcal.imagery.alignment import align
from vegcal.imagery.checks import pattern_checks
from vegcal.imagery.indicators import indicators
from vegcal.imagery.mask import NO_DATA, Mask
from vegcal.imagery.mask_files import read_mask, write_mask
from vegcal.imagery.obstacles import fit_obstacle
from vegcal.imagery.patch_scale import at_patch_scale, coarsen, patch_scale
from vegcal.imagery.pcf import pair_correlation
from vegcal.imagery.points import PointMap, read_points
from vegcal.imagery.segmentation import Segmentation, segment

__all__ = [
    "NO_DATA",
    "Mask",
    "PointMap",
    "Segmentation",
    "align",
    "at_patch_scale",
    "coarsen",
    "fit_obstacle",
    "indicators",
    "pair_correlation",
    "patch_scale",
    "pattern_checks",
    "read_mask",
    "read_points",
    "segment",
    "write_mask",
]
