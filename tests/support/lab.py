"""Acting on a laboratory in one line."""

from gravibox.lab.actor import Actor
from gravibox.lab.laboratory import Laboratory
from gravibox.settings.edit import editing


def acting(store, name="Operator 1"):
    return Laboratory(store, Actor(name))


def certificate_file(store, record_id, kind):
    with Laboratory(store).certificate(record_id, kind) as (_, content):
        return content


def save_item(data_dir, section, item, replacing=None):
    """As an edit of lab.toml by hand, which leaves no event."""
    with editing(data_dir) as file:
        file.save(section, item, replacing)
