"""From a place to a site's files. Nothing else in vegcal uses the network: see docs/fetch.md."""

from vegcal.fetching.job import Fetched, fetch

__all__ = ["Fetched", "fetch"]
