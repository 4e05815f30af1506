"""Statistics of masks and point maps."""
