"""The `vegcal` command. Each module imports the library inside its function: help stays quick."""
