import re
from pathlib import Path

from gravibox.settings import keys_of, load_lab, write_box_template

PAGE = (Path(__file__).parents[3] / "docs/records/settings.md").read_text(encoding="utf-8")


def test_the_pages_example_is_valid(tmp_path):
    (tmp_path / "lab.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", PAGE)[1])
    assert load_lab(tmp_path).find("instrument", "flask-100")["method"] == "routine"


def test_the_page_names_every_key_of_a_box_and_of_the_laboratory(tmp_path):
    write_box_template(tmp_path, "box")
    keys = re.findall(r"(?m)^(?:# )?(\w+) = ", (tmp_path / "boxes" / "box.toml").read_text())
    assert [key for key in [*keys, *keys_of("laboratory")] if f"`{key}" not in PAGE] == []
