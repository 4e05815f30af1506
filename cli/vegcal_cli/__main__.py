"""`python -m vegcal_cli` is the `vegcal` command."""

from vegcal_cli.main import main

if __name__ == "__main__":
    main()
