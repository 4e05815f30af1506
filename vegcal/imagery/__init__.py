"""From an aerial image or a map of plants to a pattern and its statistics."""

from vegcal.imagery.loading import files_read, read_pattern
from vegcal.imagery.mask import NO_DATA, Mask
from vegcal.imagery.patterns.alignment import align
from vegcal.imagery.patterns.checks import pattern_checks
from vegcal.imagery.patterns.indicators import indicators
from vegcal.imagery.patterns.obstacles import fit_obstacle
from vegcal.imagery.patterns.patch_scale import at_patch_scale, coarsen, patch_scale
from vegcal.imagery.patterns.pcf import pair_correlation
from vegcal.imagery.point_map import PointMap
from vegcal.imagery.reading.mask_files import read_mask
from vegcal.imagery.reading.points import read_points
from vegcal.imagery.segmentation.segmenting import Segmentation, segment
from vegcal.imagery.writing import write_mask, write_pattern

__all__ = [
    "NO_DATA",
    "Mask",
    "PointMap",
    "Segmentation",
    "align",
    "at_patch_scale",
    "coarsen",
    "files_read",
    "fit_obstacle",
    "indicators",
    "pair_correlation",
    "patch_scale",
    "pattern_checks",
    "read_mask",
    "read_pattern",
    "read_points",
    "segment",
    "write_mask",
    "write_pattern",
]
