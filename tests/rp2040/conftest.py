"""`make test-rp2040 UF2=path`: the installed product on stock MicroPython for the Pico W."""

import os
import shutil
from pathlib import Path

import pytest

from tests.rp2040 import WHERE_TO_GET_IT, box


@pytest.fixture(scope="session", autouse=True)
def uf2():
    return Path(os.environ.get("GRAVIBOX_UF2") or pytest.skip(WHERE_TO_GET_IT))


@pytest.fixture(scope="session")
def installed(uf2, tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("installed")
    return box.install(uf2, data_dir), data_dir


@pytest.fixture
def switch_on(uf2, installed, tmp_path):
    filesystem, data_dir = installed
    shutil.copytree(data_dir, tmp_path / "data")
    return lambda scenario, **files: box.EmulatedBox(
        uf2, filesystem, tmp_path / "data", scenario, **files
    )
