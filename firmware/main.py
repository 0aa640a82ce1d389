"""Runs at power-on: makes the firmware bundle importable and starts it.

Loose modules would take a 4 KiB block each, so `gravibox install` packs them into one file
(gravibox/box/install/bundle.py). It puts that file in place last: without it, nothing measures.
"""

import gc
import hashlib
import struct
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

BUNDLE = "/gravibox.bin"
# Code that is loaded among garbage ends up spread over the whole heap, and leaves no large block.
_COLLECT_AFTER_BYTES = 6000
_DEFLATED = b"\0"


class Bundle:
    """A read-only filesystem with just enough in it for `import`."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._loaded_bytes = _COLLECT_AFTER_BYTES
        with open(path, "rb") as file:
            self._index = file.read(struct.unpack("<4sI", file.read(8))[1])

    def mount(self, readonly: bool, mkfs: bool) -> None:
        pass

    def _find(self, name: str) -> "tuple[int, int]":
        at = self._index.find(hashlib.sha256(name.encode()).digest()[:6])
        if at < 0:
            raise OSError(2)
        return struct.unpack_from("<II", self._index, at + 6)

    def stat(self, name: str) -> "tuple[int, ...]":
        kind = 0x8000 if name.endswith(".mpy") else 0x4000
        return (kind, 0, 0, 0, 0, 0, self._find(name)[1], 0, 0, 0)

    def open(self, name: str, mode: str) -> "BinaryIO":
        """The bundle itself, at the module's start: the loader reads no more than it needs."""
        offset, size = self._find(name)
        self._loaded_bytes += size
        if self._loaded_bytes > _COLLECT_AFTER_BYTES:
            self._loaded_bytes = size
            gc.collect()
        file = open(self._path, "rb")  # noqa: SIM115
        file.seek(offset)
        if file.read(1) == _DEFLATED:
            import deflate

            return deflate.DeflateIO(file, deflate.ZLIB, 0, True)
        file.seek(offset)
        return file


def mount(path: str = BUNDLE) -> bool:
    import vfs

    try:
        vfs.mount(Bundle(path), "/g")  # short: each module keeps its path in the heap
    except OSError:
        print("Gravibox is not fully installed: run `gravibox install` again.")
        return False
    # Every import searches the path, built-in modules too, and littlefs is slow to say no.
    sys.path[:] = [".frozen", "/g"]
    return True


if __name__ == "__main__" and mount():
    from gravifw.boot import start

    start()
