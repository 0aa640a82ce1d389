"""The names that the installed firmware puts into MicroPython's pool, which is never freed.

py/qstr.c keeps them in blocks of 20, 40, 80 and so on, and adds a block when the last is full.
A name that the port itself has takes no place. The Unix port's own names stand in for a Pico W's
here, so that no image is needed; `make test-rp2040` counts the blocks on the board itself.
"""

import hashlib
import re
import string
import struct
import zlib

from gravibox.box.install import bundle
from gravibox.box.install.names import Table
from tests.support.bundled import installed_bundle
from tests.support.micropython import run_micropython

SIX_BLOCKS = 20 + 40 + 80 + 160 + 320 + 640
RESERVE = 25  # for the difference between the two ports


def names_module():
    """The module in which the bundle lists every name, for the box to load at power-on."""
    firmware = installed_bundle()
    entry = firmware.index(hashlib.sha256(bundle.mounted("gravifw/names.py").encode()).digest()[:6])
    offset, size = struct.unpack_from("<II", firmware, entry + 6)
    return Table(zlib.decompress(firmware[offset + 1 : offset + size]))


def test_the_firmwares_names_fit_in_six_blocks(tmp_path):
    table = names_module()
    table.extend(Table(bundle.compile_module("main.py", bundle.main_script().decode())).names)
    table.extend(string.printable.strip())  # each character that is taken from a text is a name
    (tmp_path / "names.mpy").write_bytes(bytes(table))
    code = "import micropython, sys; sys.path.append(sys.argv[1]); micropython.qstr_info(); "
    printed = run_micropython("-c", code + "import names; micropython.qstr_info()", tmp_path)
    before, after = map(int, re.findall(r"n_qstr=(\d+)", printed))
    count, most = after - before, SIX_BLOCKS - RESERVE
    print(f"{count} names of {most}")
    assert count <= most, (
        f"The firmware has {count} names, and {most} fit. After {SIX_BLOCKS}, MicroPython takes "
        "8 KB more of the heap for good. Each key, keyword argument, module and text of up to ten "
        "characters is a name: remove some, or use words that the firmware already has."
    )
