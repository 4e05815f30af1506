"""Many sites in one run. Internal: use `vegcal.calibrate_batch`."""

from vegcal.batch.running import calibrate_batch

__all__ = ["calibrate_batch"]
