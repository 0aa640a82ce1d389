"""`make test-windows`: the installer, and the program that it installs, under Wine."""

import os
import shutil

import pytest

from tests.support.needs import need
from tests.windows.wine import Wine


@pytest.fixture(scope="session")
def wine(tmp_path_factory):
    if not os.environ.get("GRAVIBOX_WINE"):
        pytest.skip("make test-windows builds the installer, and runs this under Wine")
    for program in ("wine", "x86_64-w64-mingw32-ld"):
        need(shutil.which(program), program)
    made = Wine(tmp_path_factory.mktemp("wine"))
    try:
        made.boot()
        made.install()
        yield made
    finally:
        made.shut_down()
        shutil.rmtree(made.prefix)  # it takes a gigabyte
