"""Changing a laboratory's file in one line."""

from gravibox.settings.edit import editing


def save_item(data_dir, section, item, replacing=None):
    with editing(data_dir) as file:
        file.save(section, item, replacing)
