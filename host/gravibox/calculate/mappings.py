"""Mappings: options for reading a kind of file, saved under a name in the data folder."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from gravibox.common.atomic import literal, write_atomically
from gravibox.common.errors import BadInput, at
from gravibox.common.text import decode, read_bounded
from gravibox.common.wording import quoted, suggestion
from gravibox.sheets.options import ReadOptions

_NAME = re.compile(r"[^\W_][\w .-]{0,39}(?<![ .])")
_MAX_BYTES = 1 << 20


class Saved(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    format: Literal[1] = 1
    read: ReadOptions


def names(data_dir: Path) -> list[str]:
    return sorted(path.stem for path in (data_dir / "mappings").glob("*.json"))


def save(data_dir: Path, name: str, options: ReadOptions) -> None:
    """Save the options, except those that suit only one file: rows, `fill` and `accept_far`."""
    general = replace(options, skip_rows=(), keep_rows=(), fill={}, accept_far=False)
    text = Saved(read=general).model_dump_json(indent=2, exclude={"read": {"start_rows"}})
    path = _path(data_dir, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, text.encode() + b"\n")


def apply(data_dir: Path, name: str, given: ReadOptions) -> ReadOptions:
    """Return the saved options, overridden by the `given` ones."""
    if not (path := _path(data_dir, name)).exists():
        raise BadInput(f"no mapping {quoted(name)} is saved{suggestion(name, names(data_dir))}")
    content = read_bounded(path, _MAX_BYTES)
    with at(path):
        try:
            saved = Saved.model_validate_json(decode(content)).read
        except ValidationError as error:
            first = error.errors()[0]
            raise BadInput(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    merged = replace(saved, **TypeAdapter(ReadOptions).dump_python(given, exclude_defaults=True))
    return replace(
        merged,
        columns={**saved.columns, **given.columns},
        units={**saved.units, **given.units},
        ignore=saved.ignore + given.ignore,
    )


def _path(data_dir: Path, name: str) -> Path:
    if not _NAME.fullmatch(name):
        raise BadInput(f"{quoted(name)} cannot name a mapping: use up to 40 letters and digits")
    return literal(data_dir / "mappings" / f"{name}.json")
