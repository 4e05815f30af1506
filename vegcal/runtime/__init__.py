"""How work is run and kept: workers, a cluster, stored runs, output folders, progress."""
