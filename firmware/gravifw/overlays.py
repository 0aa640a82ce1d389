"""Loads and unloads modules, since the heap cannot hold the link, the menus and a run at once."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from types import ModuleType

# Needed only to make a test point
LIMITS = ("gravicore.limits", "gravicore.limit_tables", "gravicore.meter_plans")
_GARBAGE_BYTES = 16384


def collect_early(on: bool) -> None:
    """Collect garbage often, to keep the heap from fragmenting, or stop doing so.

    Turn it off for a result: a collection takes 20 ms, and a pycnometer's would need over 20.
    """
    if hasattr(gc, "threshold"):
        gc.threshold(_GARBAGE_BYTES if on else -1)


def load(name: str) -> "ModuleType":
    return __import__(name, None, None, ["_"])


def loaded() -> "list[str]":
    return [name for name in sys.modules if name.startswith("gravi")]


def unload(names: "Iterable[str]") -> None:
    """Forget modules. Each is freed with its last object; a later import loads a new copy."""
    if sys.implementation.name != "micropython":
        return
    for name in names:
        if sys.modules.pop(name, None):
            package, _, module = name.rpartition(".")
            if hasattr(sys.modules.get(package), module):
                delattr(sys.modules[package], module)


def scrap(modules: "list[ModuleType]") -> None:
    """Empty unloaded modules. Otherwise a stale pointer on the stack could keep them alive."""
    if sys.implementation.name != "micropython":
        return
    for module in modules:
        for each in module.__dict__.values():
            if type(each) is type and each.__module__ == module.__name__:
                for name in list(each.__dict__):
                    setattr(each, name, None)  # delattr leaves the value in the class's table
        module.__dict__.clear()


def discard(names: "Sequence[str]") -> None:
    """Unload and empty those of these modules that are loaded."""
    modules = [sys.modules[name] for name in names if name in sys.modules]
    unload(names)
    scrap(modules)


def keep_only(resident: "list[str]") -> None:
    """Unload all other modules. A run's are emptied too: none of its objects outlives it."""
    others = [name for name in loaded() if name not in resident]
    discard([name for name in others if name.startswith("gravifw.run") or ".methods" in name])
    unload(others)
