"""A Pico W's flash under real littlefs, which can be put back as a power cut would leave it.

MicroPython only.
"""
# ruff: noqa: B905

import random

import vfs

from gravifw.storage import files

ROOT = "/flash"
BLOCK_BYTES, BLOCKS, PAGE_BYTES = 4096, 212, 256
TEARS = ("not begun", "cut short", "random bits")

_ERASED = b"\xff" * BLOCK_BYTES
_COUNT, _SIZE, _ERASE = 4, 5, 6


class Flash:
    """NOR flash: a write only clears bits. `watch(blocks, change)` is called before each change."""

    def __init__(self, blocks=None):
        self.blocks = list(blocks or [_ERASED] * BLOCKS)
        self.watch = None
        if blocks is None:
            vfs.VfsLfs2.mkfs(self, progsize=PAGE_BYTES)

    def __enter__(self):
        vfs.mount(vfs.VfsLfs2(self, progsize=PAGE_BYTES), ROOT)
        return self

    def __exit__(self, *_):
        while files.AHEAD:  # a restart would have dropped it
            files.AHEAD.popitem()[1].close()
        vfs.umount(ROOT)

    def readblocks(self, block, buffer, offset=0):
        buffer[:] = memoryview(self.blocks[block])[offset : offset + len(buffer)]

    def writeblocks(self, block, data, offset=0):
        old = self.blocks[block][offset : offset + len(data)]
        if old != _ERASED[: len(old)]:
            data = [a & b for a, b in zip(old, data)]
        self._change(block, offset, bytes(data))

    def ioctl(self, operation, argument):
        if operation == _ERASE:
            self._change(argument, 0, _ERASED)
        return {_COUNT: BLOCKS, _SIZE: BLOCK_BYTES}.get(operation, 0)

    def _change(self, *change):
        if self.watch:
            self.watch(list(self.blocks), change)
        _apply(self.blocks, *change)


def torn(blocks, change, tear):
    """The flash after the power failed during `change`."""
    block, offset, new = change
    flash, old = Flash(blocks), blocks[block][offset : offset + len(new)]
    if tear == "cut short":
        # Counted within the bytes that change, since most of a page is often padding.
        end = max([0] + [at for at in range(len(new)) if old[at] != new[at]])
        _apply(flash.blocks, block, offset, new[: random.randint(0, end)])
    elif tear == "random bits":
        mixed = [a ^ ((a ^ b) & random.getrandbits(8)) for a, b in zip(old, new)]
        _apply(flash.blocks, block, offset, bytes(mixed))
    return flash


def _apply(blocks, block, offset, data):
    blocks[block] = blocks[block][:offset] + data + blocks[block][offset + len(data) :]
