"""The settings files that a laboratory edits: `lab.toml`, and one file for each box."""
# ruff: noqa: F401

from gravibox.settings.box import BoxSettings, box_path, box_paths, load_box
from gravibox.settings.lab import LabSettings, Letterhead, lab_path, load_lab
from gravibox.settings.schema import keys_of
from gravibox.settings.templates import write_box_template, write_lab_template
