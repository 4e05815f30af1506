"""How the fit does on synthetic sites, whose truth is known. Internal: use `vegcal.validate`."""
