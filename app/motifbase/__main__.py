"""`python -m motifbase` is the `motifbase` command."""

from motifbase.cli.main import main

if __name__ == "__main__":
    main()
