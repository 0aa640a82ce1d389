"""Ends every other process of this installation, whose files Windows could not replace.

The store and a run's journal are made to outlast a power cut, so they outlast this.
"""

import ctypes
import os
import sys
from contextlib import suppress
from ctypes import byref, wintypes

_TO_QUERY_END_AND_AWAIT = 0x1000 | 0x1 | 0x100000
_WAIT_MS = 10_000

if sys.platform == "win32":
    kernel = ctypes.WinDLL("kernel32")
    kernel.OpenProcess.restype = wintypes.HANDLE
    ids, name = (wintypes.DWORD * 65536)(), ctypes.create_unicode_buffer(32768)
    kernel.K32EnumProcesses(ids, ctypes.sizeof(ids), byref(wintypes.DWORD()))
    for each in set(ids) - {0, os.getpid()}:
        process = wintypes.HANDLE(kernel.OpenProcess(_TO_QUERY_END_AND_AWAIT, False, each))
        if kernel.QueryFullProcessImageNameW(process, 0, name, byref(wintypes.DWORD(len(name)))):
            with suppress(OSError):
                if os.path.samefile(os.path.dirname(name.value), os.path.dirname(sys.executable)):
                    kernel.TerminateProcess(process, 1)
                    kernel.WaitForSingleObject(process, _WAIT_MS)
