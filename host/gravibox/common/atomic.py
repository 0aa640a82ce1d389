"""Atomic file writes: a reader, or a restart after a crash, never sees half a file."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gravibox.common.errors import BadInput
from gravibox.common.ownership import hand_over


@contextmanager
def replacing(path: Path, mode: int | None = None, draft: Path | None = None) -> Iterator[BinaryIO]:
    """Open a draft that replaces `path` if the block succeeds. `mode` defaults to the old one."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise BadInput(f"{path} is not an ordinary file")
    if mode is None and target.exists():
        mode = target.stat().st_mode & 0o777
    draft = draft or target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        descriptor = os.open(
            draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), mode or 0o666
        )
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from error
    try:
        with os.fdopen(descriptor, "wb") as file:
            hand_over(draft)
            yield file
            file.flush()
            os.fsync(descriptor)
        if mode is not None:
            draft.chmod(mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_atomically(path: Path, data: bytes, mode: int | None = None) -> None:
    with replacing(path, mode) as file:
        file.write(data)


def write_durably(path: Path, content: bytes, mode: int | None = None) -> None:
    write_atomically(path, content, mode)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Flush a folder's entries to disk. Skipped on Windows, which cannot open a folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
