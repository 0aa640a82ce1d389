"""Acting on a laboratory in one line."""

from gravibox.common.atomic import write_atomically
from gravibox.lab.actor import Actor
from gravibox.lab.laboratory import Laboratory
from gravibox.settings import lab_path, toml
from gravibox.settings.edit import rewritten
from gravibox.settings.lab import clean_item, name_of, parse_sections


def acting(store, name="Operator 1"):
    return Laboratory(store, Actor(name))


def by_people(store):
    """The audit trail, without the events that take in a file."""
    return [each for each in store.events() if not each.name.endswith((".toml", ".json"))]


def certificate_file(store, record_id, kind):
    with Laboratory(store).certificate(record_id, kind) as (_, content):
        return content


def save_item(data_dir, section, item, replacing=None):
    """As an edit of lab.toml by hand."""
    path = lab_path(data_dir)
    text = toml.read_text(path) if path.exists() else "format = 1\n"
    old = {name_of(section, x): x for x in parse_sections(text, path)[1].get(section, [])}
    new = old | {replacing or name_of(section, item): clean_item(section, item)}
    parse_sections(text := rewritten(text, {section: old}, {section: new}), path)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text.encode())
