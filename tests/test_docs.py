"""The manual's links work, and it documents every command and setting."""

import re

import click
import pytest

from gravibox.cli import cli
from gravibox.settings import keys_of, write_box_template
from tests.support.micropython import REPO

PAGES = sorted(
    [*REPO.glob("docs/**/*.md"), *REPO.glob("hardware/*.md")]
    + [REPO / "README.md", REPO / "examples/README.md"]
)
SETTINGS_PAGES = [REPO / "docs/records/settings.md", REPO / "docs/using/measurement-settings.md"]
LAB_SECTIONS = [
    "laboratory",
    "certificates",
    "operator",
    "method",
    "instrument",
    "equipment",
    "limit",
]
SOURCES = [
    *("host/**/*.py", "host/**/*.html", "host/**/*.toml", "firmware/**/*.py", "shared/**/*.py"),
    *("tests/**/*.py", "hardware/**/*.py", "deploy/*", ".ci/*", "Makefile", "pyproject.toml"),
]


def text_of(*paths):
    return "\n".join(path.read_text(encoding="utf-8") for path in paths)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", text_of(page))
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def leads_somewhere(page, path, anchor):
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def links(page):
    return re.findall(r'(?:\]\(|src=")(?!\w+:)([^)#\s"]*)#?([^)\s"]*)', text_of(page))


def commands(group):
    """Yield the name of every command under `group`, such as "users" and "users add"."""
    context = click.Context(group)
    for name in group.list_commands(context):
        yield name
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from (f"{name} {each}" for each in commands(command))


def undocumented(keys):
    spans = set(re.findall(r"`(\w+)`", text_of(*SETTINGS_PAGES)))
    return [key for key in keys if key not in spans]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(REPO).as_posix())
def test_links_and_paths_lead_somewhere(page):
    assert [link for link in links(page) if not leads_somewhere(page, *link)] == []
    roots = [REPO, REPO / "shared", REPO / "firmware", REPO / "host"]
    paths = re.findall(r"`((?:gravi(?:core|fw|box)|tests)/[\w/]+\.py)`", text_of(page))
    assert [path for path in paths if not any((root / path).exists() for root in roots)] == []


def test_the_readme_links_to_every_page():
    linked = {REPO / path for path, _ in links(REPO / "README.md")}
    assert set(REPO.glob("docs/**/*.md")) - linked == set()


def test_every_page_that_the_source_names_exists():
    files = [path for pattern in SOURCES for path in REPO.glob(pattern) if path.is_file()]
    named = set(re.findall(r"\bdocs/[\w/-]+\.md", text_of(*files)))
    assert named
    assert [path for path in named if not (REPO / path).exists()] == []


def test_every_command_is_documented():
    manual, names = text_of(*PAGES), list(commands(cli))
    assert "users add" in names
    # A subcommand may be written without the program's name, as `users add`.
    prefixes = {name: "(gravibox |`)" if " " in name else "gravibox " for name in names}
    assert [name for name in names if not re.search(rf"{prefixes[name]}{name}\b", manual)] == []


@pytest.mark.parametrize("section", LAB_SECTIONS)
def test_every_setting_of_the_laboratory_is_documented(section):
    assert keys_of(section)
    assert undocumented(keys_of(section)) == []


def test_every_setting_of_a_box_is_documented(tmp_path):
    write_box_template(tmp_path, "box")
    keys = re.findall(r"(?m)^(?:# )?(\w+) = ", text_of(tmp_path / "boxes/box.toml"))
    assert "family" in keys
    assert undocumented(keys) == []
