import shutil
from pathlib import Path

import pytest

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "settings-format-1"


@pytest.fixture
def data(tmp_path):
    """A data folder that holds the format-1 settings files."""
    return shutil.copytree(FORMAT_1, tmp_path / "data")


@pytest.fixture
def retype():
    def replace(path, old, new):
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new, 1), encoding="utf-8")

    return replace
