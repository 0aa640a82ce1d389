"""Replaces the firmware's identifiers with aliases that take no extra heap on the board.

MicroPython interns every name and never frees it, and our thousand would take 15 KB. So each
becomes a short string that the board holds anyway, such as a key of the record. Names whose scopes
never meet share an alias. A name is kept if it may refer to anything that we do not define.
"""

import ast
import builtins
import importlib
import inspect
import io
import itertools
import re
import string
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import PurePosixPath

from gravifw.shapes import ports

_OUR_PACKAGES = ("gravicore", "gravifw")
_STANDARD_MODULES = ("array", "asyncio", "socket", "ssl")  # the firmware uses their objects
_OTHER_METHODS = {"digest", "group", "match", "poll", "register", "throw"}
# Short names that stock MicroPython has in flash: of math, cmath, uctypes, framebuf, random and
# errno. No object of ours has them, and using them takes no heap.
_IN_FLASH = """
acos acosh asin asinh atan atan2 atanh ceil cos cosh degrees erf erfc exp expm1 fabs floor fmod
frexp inf isclose isinf isnan ldexp lgamma log10 log2 modf nan pi polar radians rect sin sinh sqrt
tan tanh tau trunc ARRAY BF_LEN BF_POS BFINT8 BFINT16 BFINT32 BFUINT8 BFUINT16 BFUINT32 FLOAT32
FLOAT64 INT INT8 INT16 INT32 INT64 LONG LONGLONG NATIVE PTR SHORT UINT UINT8 UINT16 UINT32 UINT64
ULONG USHORT VOID bytes_at sizeof blit ellipse fill GS2_HMSB GS4_HMSB GS8 hline MONO_HLSB MONO_HMSB
MONO_VLSB MVLSB pixel poly RGB565 scroll vline randint seed uniform EACCES EALREADY EBADF EEXIST
EINVAL EIO EISDIR ENOBUFS ENODEV ENOENT ENOTCONN EPERM heapify heappop heappush mem8 mem16 deque
addressof randrange copysign isfinite factorial fill_rect
"""
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


class _NameUsage:
    """How each name is used, in all modules together."""

    def __init__(self, modules: Mapping[str, ast.Module]) -> None:
        self.places: dict[str, set[str]] = defaultdict(set)  # the modules that mention it
        self.defined: set[str] = set()
        self.attributes: set[str] = set()
        self.texts: set[str] = set()
        self.kept: set[str] = set()
        self.bases: set[str] = set()
        for path, module in modules.items():
            self.kept.update(PurePosixPath(path).with_suffix("").parts)
            self._count(PurePosixPath(path).stem, module)
        # A subclass in another module shares its base's private attributes.
        self.inheriting = {place for name in self.bases for place in self.places[name]}

    def _count(self, place: str, module: ast.Module) -> None:
        bound: set[str] = set()
        read: set[str] = set()
        foreign = {"machine", "network", "rp2"}
        for node in ast.walk(module):
            for hint in ("annotation", "returns"):  # these are not compiled
                if isinstance(text := getattr(node, hint, None), ast.Constant):
                    text.value = None
            match node:
                case ast.Import(names):
                    foreign.update(each.name for each in names)
                case ast.ImportFrom(source, names):
                    imported = {each.name for each in names}
                    bound.update(imported, (each.asname for each in names if each.asname))
                    if not str(source).startswith(_OUR_PACKAGES):
                        self.kept.update(imported)
                case ast.ClassDef(name, bases, _, body):
                    bound.add(name)
                    parents = {ast.unparse(base).split(".")[-1] for base in bases}
                    if any(re.search("Error|Exception|Fault", each) for each in parents):
                        self.kept.add(name)  # an exception's name is shown to the user
                    self.bases.update(parents)
                    self.attributes.update(_bound_in(body))
                case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.arg(name):
                    bound.add(name)
                case ast.Name(name, context):
                    (read if isinstance(context, ast.Load) else bound).add(name)
                case ast.Attribute(owner, name, context):
                    self.attributes.add(name)
                    self.places[name].add(place)
                    if isinstance(context, ast.Store):
                        self.defined.add(name)
                    if re.split(r"[.(\[]", ast.unparse(owner))[0] in foreign:
                        self.kept.add(name)
                case ast.keyword(str() as name):
                    self.kept.add(name)
                case ast.Constant(str() as text):
                    self.texts.add(text)
        self.kept.update(read - bound, foreign)  # built-ins, and the PIO assembler's words
        self.defined.update(bound)
        for name in bound | read:
            self.places[name].add(place)

    def scopes(self, name: str) -> tuple[set[str], set[str]]:
        """Return the scopes that use a name, and those where no other name may share its alias."""
        places = self.places[name]
        if name not in self.attributes:
            return places, places
        if not name.startswith("_"):  # it may be set on any object
            return places | {"<public>"}, places | {"<public>", "<private>"}
        places = places | {"<inherited>"} if places & self.inheriting else places
        return places | {"<private>"}, places | {"<public>"}


def _bound_in(body: list[ast.stmt]) -> Iterator[str]:
    for statement in body:
        if isinstance(statement, _FUNCTIONS):
            yield statement.name
        else:
            yield from (node.id for node in ast.walk(statement) if isinstance(node, ast.Name))


def _foreign_methods() -> set[str]:
    """List the attributes of library objects that the firmware may use, which must keep names."""
    owners = [builtins, io, ports, *map(importlib.import_module, _STANDARD_MODULES)]
    classes = [kind for owner in owners for _, kind in inspect.getmembers(owner, inspect.isclass)]
    declared = [name for kind in classes for name in getattr(kind, "__annotations__", ())]
    names = [name for kind in classes for name in dir(kind)]
    return {name for name in declared + names if not name.startswith("_")} | _OTHER_METHODS


def choose(sources: Mapping[str, str], held: Collection[str], outside: str) -> dict[str, str]:
    """Map names to aliases, drawn from the strings that the board holds anyway (`held`).

    Names that occur in `outside`, the code that calls the firmware, get no alias.
    """
    usage = _NameUsage({path: ast.parse(source) for path, source in sources.items()})
    foreign = _foreign_methods() & usage.attributes
    kept = usage.kept | usage.texts | foreign | set(re.findall(r"\w+", outside))
    names = sorted(name for name in usage.defined - kept if not name.startswith("__"))
    # Each module spells its names out, so the most widely used get the shortest aliases.
    names.sort(key=lambda name: -len(usage.places[name]))
    taken = (set(usage.places) - set(names)) | usage.kept | set(dir(BaseException))
    # The board also interns each character that it draws, and each module's dotted name.
    modules = {word for word in held if word.startswith(_OUR_PACKAGES) and "." in word}
    free = (usage.texts & set(held)) | set(string.printable.strip()) - {"*"} | modules
    free |= set(_IN_FLASH.split())
    words = sorted(free - taken, key=lambda word: (len(word), word not in usage.texts, word))
    spare = itertools.chain(filter(str.isprintable, words), map("#{}".format, itertools.count()))
    standing: dict[str, set[str]] = {}
    aliases = {}
    for name in names:
        stands, avoids = usage.scopes(name)
        alias = next((word for word in standing if not standing[word] & avoids), "") or next(spare)
        standing[alias] = standing.get(alias, set()) | stands
        aliases[name] = alias
    return aliases


def legend(sources: Mapping[str, str], aliases: Mapping[str, str]) -> bytes:
    """List each module's functions by alias and real name, for gravifw/crash.py's reports."""
    lines = ""
    for path, source in sources.items():
        nodes = ast.walk(ast.parse(source))
        functions = {node.name for node in nodes if isinstance(node, _FUNCTIONS)}
        pairs = [f"\t{aliases[name]}\t{name}" for name in sorted(functions & set(aliases))]
        lines += PurePosixPath(path).stem + "".join(pairs) + "\n" if pairs else ""
    return lines.encode() + b"\n"
