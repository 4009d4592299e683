import tarfile
from pathlib import Path

import pytest

ARCHIVE = Path(__file__).parent / "stored" / "outputs.tar.xz"


@pytest.fixture(scope="session")
def unpack():
    """Puts the named parts of what version 0.1.0 stored into a folder. See stored/make.py."""

    def into(folder, *parts):
        with tarfile.open(ARCHIVE) as archive:
            entries = (entry for entry in archive if entry.name.split("/")[0] in parts)
            archive.extractall(folder, entries, filter="data")
        return folder

    return into


@pytest.fixture(scope="session")
def contents():
    """Gives each file in a folder with its bytes, to show that nothing has changed."""

    def of(folder):
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    return of
