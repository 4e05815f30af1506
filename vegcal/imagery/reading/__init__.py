"""Rasters, masks, areas and point maps, from users' files."""
