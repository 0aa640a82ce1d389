"""What a collection would leave free, and the stack's use, worked out from the emulator's RAM.

The board is not disturbed, and a look costs a hundredth of an emulated collection. The marking is
MicroPython's (py/gc.c): any word that points at a block's head keeps the block.
"""

import numpy as np

_RAM = 0x20000000
_BLOCK_WORDS = 4
_FREE, _TAIL = 0, 2
STACK_BYTES = 7936  # at which MicroPython raises RuntimeError
_STACK = slice(0x40000, 0x42000)
_PAINT = b"\xa5"


def stack_in_use(pico):
    return _RAM + _STACK.stop - pico.mcu.core.registers[13]


def paint_stack(pico):
    """Before a start."""
    pico.mcu.sram[_STACK] = _PAINT * (_STACK.stop - _STACK.start)


def deepest_stack(pico):
    """The most bytes in use since it was painted, interrupts included."""
    return len(bytes(pico.mcu.sram[_STACK]).lstrip(_PAINT))


class Heap:
    def __init__(self, pico):
        self._mcu = pico.mcu
        self._words = words = np.frombuffer(pico.mcu.sram, np.uint32)
        # mp_state_mem_area_t: the table's start and length, the finalisers', the pool's two ends.
        table, length, finalisers, start, end = (words[at : at - 5].astype(int) for at in range(5))
        fits = (length > 1000) & (end - start == 64 * length) & (finalisers - table - length == 1)
        [at] = np.flatnonzero(fits)
        self._table = slice(table[at] - _RAM, table[at] - _RAM + length[at])
        self._start, self._end = start[at], end[at]

    def free(self):
        """Bytes in all, and in the largest piece."""
        words, first, last = self._words, (self._start - _RAM) // 4, (self._end - _RAM) // 4
        table = words.view(np.uint8)[self._table]
        kinds = (table[:, None] >> np.array([0, 2, 4, 6], np.uint8) & 3).ravel()
        owners = np.maximum.accumulate(np.where(kinds != _TAIL, np.arange(len(kinds)), 0))
        is_head = (kinds != _FREE) & (kinds != _TAIL)

        def pointing(values):
            offsets = values - np.uint32(self._start)
            at = np.flatnonzero((offsets < self._end - self._start) & (offsets % 16 == 0))
            at = at[is_head[offsets[at] // 16]]
            return at, offsets[at] // 16

        at, targets = pointing(words[first:last])
        sources = owners[at // _BLOCK_WORDS]
        registers = np.array(self._mcu.core.registers, np.uint32)
        stack = words[max(last, (int(registers[13]) - _RAM) // 4) :]
        roots = np.concatenate([words[: self._table.start // 4], stack, registers])
        marked, found = np.zeros(len(kinds), bool), pointing(roots)[1]
        while len(found):
            marked[found] = True
            reached = marked[sources]
            found, sources, targets = targets[reached], sources[~reached], targets[~reached]
        kept = np.flatnonzero(marked[owners])
        gaps = np.diff(kept, prepend=-1, append=len(kinds)) - 1
        return 16 * int(gaps.sum()), 16 * int(gaps.max())
