"""Atomic file writes: a reader, or a restart after a crash, never sees half a file."""

import os
import re
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

from gravibox.common.errors import BadInput
from gravibox.common.ownership import hand_over

_Result = TypeVar("_Result")

_PATIENCE_S = 5 if sys.platform == "win32" else 0
_PAUSE_S = 0.005
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_REPLACE_EXISTING, _WRITE_THROUGH = 1, 8


@contextmanager
def replacing(path: Path, mode: int | None = None, draft: Path | None = None) -> Iterator[BinaryIO]:
    """Open a draft that replaces `path` if the block succeeds. `mode` defaults to the old one."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise BadInput(f"{path} is not an ordinary file")
    if sys.platform == "win32":
        mode = None  # there it can only make a file read-only, and so irreplaceable
    elif mode is None and target.exists():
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
        rename(draft, target)
    finally:
        with suppress(PermissionError):  # a virus scanner has it, and the first error matters more
            draft.unlink(missing_ok=True)


def write_atomically(path: Path, data: bytes, mode: int | None = None) -> None:
    with replacing(path, mode) as file:
        file.write(data)


def write_durably(path: Path, content: bytes, mode: int | None = None) -> None:
    write_atomically(path, content, mode)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Flush a folder's entries to disk. Windows cannot, so there `rename` writes through."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def rename(old: Path | str, new: Path | str) -> None:
    """Rename a file or folder, over the file `new` if there is one."""
    if sys.platform == "win32":
        import ctypes

        def move() -> None:
            kernel = ctypes.WinDLL("kernel32", use_last_error=True)
            if not kernel.MoveFileExW(str(old), str(new), _REPLACE_EXISTING | _WRITE_THROUGH):
                error = ctypes.WinError(ctypes.get_last_error())
                cause = error.strerror
                if isinstance(error, PermissionError):
                    cause = "it is open in another program, or read-only"
                raise OSError(error.errno, cause, str(new))

        patiently(move)
    else:
        Path(old).replace(new)


def read_file(path: Path) -> bytes:
    """Read a file that another process may be replacing."""
    return patiently(path.read_bytes)


def open_to_read(path: Path) -> BinaryIO:
    return patiently(lambda: path.open("rb"))


def patiently(action: Callable[[], _Result]) -> _Result:
    """Windows refuses to rename or delete a file while a reader or a virus scanner has it open,
    and to open one while it is being renamed. Neither lasts, so try again."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(PermissionError):
            return action()
        time.sleep(_PAUSE_S)
    return action()


def is_device(name: str) -> bool:
    """Whether this computer takes a file name, such as aux.toml, for a device."""
    return sys.platform == "win32" and bool(_DEVICE.fullmatch(name))


def literal(path: Path) -> Path:
    """A path that is a file's even if its name is a device's."""
    if not is_device(path.name):
        return path
    folder = re.sub(r"^\\\\(?!\?)", r"UNC\\", str(path.parent.resolve())).removeprefix("\\\\?\\")
    return Path(f"\\\\?\\{folder}", path.name)
