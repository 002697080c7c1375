"""`python -m cohortsim`."""

from cohortsim.cli import main

if __name__ == "__main__":
    main()
