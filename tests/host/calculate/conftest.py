import shutil

import pytest

from tests.support.micropython import REPO


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """An empty working folder but for the examples."""
    shutil.copytree(REPO / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for name in ("GRAVIBOX_DATA", "GRAVIBOX_STORE"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path
