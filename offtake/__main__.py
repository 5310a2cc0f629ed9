"""`python -m offtake`, for when the `offtake` command is not on the PATH."""

from offtake.cli import main

if __name__ == "__main__":
    main()
