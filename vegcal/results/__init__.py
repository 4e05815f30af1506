"""What a fit found: the summary, the files, and their older formats."""
