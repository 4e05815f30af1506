"""From an aerial image or a map of plants to a pattern and its statistics."""

from vegcal.imagery.mask import NO_DATA, Mask
from vegcal.imagery.mask_files import read_mask, write_mask
from vegcal.imagery.patch_scale import at_patch_scale, coarsen, fit_obstacle, patch_scale
from vegcal.imagery.pcf import pair_correlation
from vegcal.imagery.points import PointMap, read_points

__all__ = [
    "NO_DATA",
    "Mask",
    "PointMap",
    "at_patch_scale",
    "coarsen",
    "fit_obstacle",
    "pair_correlation",
    "patch_scale",
    "read_mask",
    "read_points",
    "write_mask",
]
