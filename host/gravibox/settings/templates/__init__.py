"""The commented files that `gravibox init` writes. An existing file is never touched."""

import os
from importlib.resources import files
from pathlib import Path

from gravibox.common.atomic import is_device
from gravibox.common.errors import BadInput
from gravibox.common.wording import quoted, suggestion
from gravibox.settings.box import BOARDS, box_path
from gravibox.settings.lab import lab_path


def write_lab_template(data_dir: Path) -> bool:
    """Create lab.toml unless it exists. Return whether it was created."""
    return _create(lab_path(data_dir), _template("lab.toml"), 0o666)


def write_box_template(data_dir: Path, box: str, board: str = BOARDS[0]) -> bool:
    """Create a box's file, private since it will hold passwords. Return whether it was created."""
    if board not in BOARDS:
        raise BadInput(f"{quoted(board)} is not a board{suggestion(board, BOARDS)}")
    if is_device(box) and not box_path(data_dir, box).exists():  # an editor could not open it
        raise BadInput(f"{quoted(box)} cannot name a new box: Windows keeps it for a device")
    text = _template("box.toml").replace(f'board = "{BOARDS[0]}"', f'board = "{board}"')
    return _create(box_path(data_dir, box), text, 0o600)


def _template(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _create(path: Path, text: str, mode: int) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(text.encode())
    except FileExistsError:
        return False
    return True
