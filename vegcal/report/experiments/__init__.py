"""Figures of the model itself: one simulation, a sweep, and the paper's experiments."""
