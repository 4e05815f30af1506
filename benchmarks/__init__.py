"""Speed, as ratios measured side by side, and the long comparison with the direct method."""
