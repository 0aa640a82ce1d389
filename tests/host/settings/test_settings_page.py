"""The manual's examples of lab.toml load. tests/test_docs.py checks that it names every key."""

import re

import pytest

from gravibox.settings import load_lab
from tests.support.micropython import REPO


@pytest.mark.parametrize(
    ("page", "section", "name", "key", "value"),
    [
        ("records/settings.md", "instrument", "flask-100", "method", "routine"),
        ("using/measurement-settings.md", "method", "accredited", "cmc_pct", "0.12"),
        ("auditing/verdicts.md", "instrument", "meter-5/8", "register_unit", "gal"),
        ("auditing/verdicts.md", "plan", "repaired-5/8", "name", "repaired-5/8"),
    ],
)
def test_the_pages_example_is_valid(tmp_path, page, section, name, key, value):
    text = (REPO / "docs" / page).read_text(encoding="utf-8")
    blocks = re.findall(r"(?s)```toml\n(.*?)```", text)
    (tmp_path / "lab.toml").write_text(next(each for each in blocks if f'"{name}"' in each))
    assert load_lab(tmp_path).find(section, name)[key] == value
