"""The firmware as one file of precompiled modules, which firmware/main.py mounts.

Layout: `GBX1`, the index's length, the index, then the modules. An index entry is six bytes of
the path's SHA-256, an offset and a size (32 bits, little-endian). A folder has no content.
Content that starts with a zero byte is deflated after it.
"""

import hashlib
import re
import string
import struct
import subprocess
import tempfile
import zlib
from functools import cache
from pathlib import Path, PurePosixPath

import mpy_cross

import gravicore
import gravifw
from gravibox.box.install import aliases, packing
from gravibox.box.install.constants import folded, uninterned
from gravibox.box.install.inlining import inlined
from gravibox.box.install.names import Table
from gravibox.common.errors import CheckFailed

_HEAD = struct.Struct("<4sI")
_ENTRY = struct.Struct("<6sII")
_DEFLATE_FROM_BYTES = 256
_WINDOW_BITS = 10  # a 1 KB window, which the box must allocate to import
_NAMES = "gravifw/names.py"
_NAMES_WINDOW_BITS = 14  # that module is loaded first, into an empty heap
_NOT_IN_SERVICE = "gravifw/selftest.py"
_FOR_THE_HOST = "gravicore/calc.py"
# Modules that a pipette's run, which needs the most heap, does not keep loaded
_SELDOM_LOADED = re.compile(
    r"gravifw/(link|menus)/|gravifw/ui/editor|gravifw/procedures/(meter|hydrostatic|tap_water)"
    r"|gravifw/run/(asking|details|ending|fillings|plot|worksheet)"
    r"|gravifw/run/(flow|pulse_rate|registers|sharing|shutoff|tank)"
    r"|gravicore/(limits|meter|setup|balance/diagnosis)"
)
_MOUNT_POINT = "/g"
# The names that main.py, the installer and the self-test call, which get no alias. Never remove
# any: the installer also calls the older firmware that it replaces.
_ENTRY_POINTS = "start Journal make_room Hardware Clock rtc Tester prove VERSION "


@cache
def sources() -> dict[str, Path]:
    """Every module of the box, by its path on the board."""
    folders = [Path(package.__path__[0]) for package in (gravicore, gravifw)]
    return {
        path.relative_to(folder.parent).as_posix(): path
        for folder in folders
        for path in sorted(folder.rglob("*.py"))
        if path.parent.name != "shapes"  # types, which the box never imports
    }


def main_script() -> bytes:
    """Return main.py, from the wheel or else from the checkout."""
    packaged = Path(__file__).with_name("board_main.py")
    path = packaged if packaged.exists() else Path(gravifw.__path__[0]).parent / "main.py"
    return path.read_bytes()


def compile_module(name: str, source: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        text, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        text.write_text(source, encoding="utf-8")
        # Omit line numbers and folders, which would take 9 KB of heap.
        options = ["-O3", "-s", PurePosixPath(name).stem, "-o", str(output)]
        process = mpy_cross.run(*options, str(text), stderr=subprocess.PIPE, text=True)
        complaint = process.communicate()[1]
        if process.returncode:
            raise CheckFailed(f"{name} does not compile: {complaint}")
        return output.read_bytes()


def mpy_version(firmware: bytes) -> int:
    """Return the .mpy version of a bundle, from the header of its first module."""
    content = firmware[_ENTRY.unpack_from(firmware, _HEAD.size)[1] :]
    return (content if content[0] else zlib.decompressobj().decompress(content[1:]))[1]


def _deflated(name: str, content: bytes) -> bytes:
    """Compress a file unless it is small. Each 1.6 KB saved holds one more run offline."""
    if len(content) < _DEFLATE_FROM_BYTES:
        return content
    # A module's names and its code compress better with a Huffman table each.
    cut = Table(content).size_bytes if name.endswith(".mpy") else 0
    bits = _NAMES_WINDOW_BITS if name == mounted(_NAMES) else _WINDOW_BITS
    stream = zlib.compressobj(9, wbits=bits)
    apart = stream.compress(content[:cut]) + stream.flush(zlib.Z_BLOCK)
    apart += stream.compress(content[cut:]) + stream.flush()
    return b"\0" + min(apart, zlib.compress(content, 9, bits), key=len)


def _folder(package: PurePosixPath) -> str:
    """Return the one-letter folder of a package's modules: the board keeps each one's path."""
    packages = sorted({PurePosixPath(name).parent for name in sources()})
    return "/" + string.ascii_lowercase[packages.index(package)] if package.name else ""


def mounted(name: str) -> str:
    """Return a module's path in the bundle."""
    path = PurePosixPath(name)
    if path.stem == "__init__":
        return f"{_folder(path.parent.parent)}/{path.parent.name}/__init__.mpy"
    return f"{_folder(path.parent)}/{path.stem}.mpy"


def for_board(name: str, path: Path) -> str:
    if name in packing.MODULES:
        return folded(packing.packed(path))
    source = inlined(path.read_text(encoding="utf-8"))
    return folded(uninterned(source) if _SELDOM_LOADED.match(name) else source)


def _all_names(tables: dict[str, Table]) -> Table:
    """Build an empty module that interns every other module's names, to load at power-on.

    A name is never freed, so names that were loaded later would fragment the heap.
    """
    tables = {name: table for name, table in tables.items() if name != _NOT_IN_SERVICE}
    names = {each for table in tables.values() for each in table.names}
    for name in tables:
        dotted = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        names |= {dotted, _MOUNT_POINT + mounted(name)}  # __name__ and __file__
    module = Table(compile_module(_NAMES, ""))
    module.extend(sorted(names))
    return module


def firmware(outside: str = "") -> bytes:
    """Build the bundle to install. Names that occur in the code `outside` get no alias."""
    modules = {name: path for name, path in sources().items() if name != _FOR_THE_HOST}
    return build(modules, _ENTRY_POINTS + outside)


def build(modules: dict[str, Path], outside: str | None = None) -> bytes:
    """Build a bundle. Given `outside` code, alias every identifier that it does not mention."""
    texts = {name: for_board(name, path) for name, path in modules.items()}
    for name in (name for name in texts if name.endswith("/__init__.py")):
        texts[name] += f"__path__ = {_MOUNT_POINT + _folder(PurePosixPath(name).parent)!r}\n"
    tables = {name: Table(compile_module(name, text)) for name, text in texts.items()}
    contents = {}
    if outside is not None:
        held = _all_names(tables).names
        chosen = aliases.choose(texts, held, outside)
        for table in tables.values():
            table.rename(chosen)
        contents["/legend"] = aliases.legend(texts, chosen)
    tables[_NAMES] = _all_names(tables)
    contents = {mounted(name): bytes(table) for name, table in tables.items()} | contents
    contents = {name: _deflated(name, content) for name, content in contents.items()}
    contents |= {str(PurePosixPath(name).parent): b"" for name in contents if "__init__" in name}
    index, offset = b"", _HEAD.size + _ENTRY.size * len(contents)
    for name, content in contents.items():
        index += _ENTRY.pack(hashlib.sha256(name.encode()).digest()[:6], offset, len(content))
        offset += len(content)
    return _HEAD.pack(b"GBX1", len(index)) + index + b"".join(contents.values())
