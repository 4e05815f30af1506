"""From a site's files to the fit's inputs, and from the fit to result files. Internal."""
