"""``python -m ensloc``."""

from ensloc.cli import main

if __name__ == "__main__":
    main()
