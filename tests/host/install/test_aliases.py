"""Which names the bundle may change. tests/rp2040 runs the firmware under its aliases."""

from gravibox.box.install import aliases, bundle
from gravibox.box.install.names import Table

SOURCES = {
    "gravifw/base.py": """
import time
class Base:
    def __init__(self, size): self._size = size
    def read(self): return getattr(self, "looked_up")
    def looked_up(self): return time.sleep_ms(1), "a", "b", "c"
    def sleep_ms(self, named=0): return self.sleep_ms(named=1)
class Trouble(Exception): pass
def called_in(): pass
""",
    "gravifw/child.py": """
from gravifw.base import Base
class Child(Base):
    def grow(self): self._weight = len("d")
""",
    "gravifw/other.py": "def attach(thing): thing.extra = 1",
}


def test_only_our_own_names_change_and_none_meet():
    chosen = aliases.choose(SOURCES, "abcd", "called_in()")
    fixed = {"read", "looked_up", "sleep_ms", "named", "Trouble", "called_in", "len", "__init__"}
    assert not fixed & set(chosen)
    on_one_object = ["_size", "_weight", "grow", "extra"]
    assert len({chosen[name] for name in on_one_object}) == 4
    assert len(set(chosen.values())) < len(chosen) and set("abcd") <= set(chosen.values())


def test_a_renamed_table_is_what_the_compiler_would_write():
    source = "def first_name(x): return x.some_attribute + 'text'"
    table = Table(bundle.compile_module("m.py", source))
    table.rename({"first_name": "n" * 70})
    assert bytes(table) == bundle.compile_module("m.py", source.replace("first_name", "n" * 70))
