"""Gives code back to the heap, which cannot hold the link, the menus and a run all at once."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from types import ModuleType

LIMITS = ("gravicore.limits", "gravicore.limit_tables")  # needed only to make a test point
_GARBAGE_BYTES = 16384


def collect_early(on: bool) -> None:
    """New objects take the first gap that fits. With little garbage, the large gaps stay whole.

    A collection takes 20 ms, and a pycnometer's result would wait for over 20 of them.
    """
    if hasattr(gc, "threshold"):
        gc.threshold(_GARBAGE_BYTES if on else -1)


def load(name: str) -> "ModuleType":
    return __import__(name, None, None, ["_"])


def loaded() -> "list[str]":
    return [name for name in sys.modules if name.startswith("gravi")]


def unload(names: "Iterable[str]") -> None:
    """A module goes once nothing made from it is left; importing it again loads a new copy."""
    if sys.implementation.name != "micropython":
        return
    for name in names:
        if sys.modules.pop(name, None):
            package, _, module = name.rpartition(".")
            if hasattr(sys.modules.get(package), module):
                delattr(sys.modules[package], module)


def scrap(modules: "list[ModuleType]") -> None:
    """Empty unloaded modules that are done with: one stale word on the stack would keep them."""
    if sys.implementation.name != "micropython":
        return
    for module in modules:
        for each in module.__dict__.values():
            if type(each) is type and each.__module__ == module.__name__:
                for name in list(each.__dict__):
                    setattr(each, name, None)  # delattr leaves the value in the class's table
        module.__dict__.clear()


def keep_only(resident: "list[str]") -> None:
    unload([name for name in loaded() if name not in resident])
