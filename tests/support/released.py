"""What each release made, by edition: 1 is the commit 026bf3a, and 2 is 0039599."""

import shutil
import zipfile
from pathlib import Path

from gravibox.records.editions import NEWEST

EDITIONS = range(1, NEWEST)


def archive(edition, name):
    return Path(__file__).parents[1] / f"fixtures/edition-{edition}/{name}.zip"


def unpacked(edition, name, folder):
    shutil.unpack_archive(archive(edition, name), folder)
    return Path(folder)


def _records(edition):
    with zipfile.ZipFile(archive(edition, "records")) as records:
        return {name.removesuffix(".jsonl"): records.read(name) for name in records.namelist()}


# By edition and name: a record of each calculation, and some more
RELEASED = {edition: _records(edition) for edition in EDITIONS}
EACH_RELEASED = [(edition, name) for edition in EDITIONS for name in RELEASED[edition]]
