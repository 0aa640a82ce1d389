"""Code that the box is done with leaves its heap, on the MicroPython Unix port."""

from tests.support.micropython import run_micropython

FREED = """
import gc
from gravifw import overlays
name = "gravifw.run.detector"
module = overlays.load(name)
stale = module.StepDetector  # as a dead frame's word that points at an instance does
overlays.unload((name,))
overlays.scrap([module])
gc.collect()
held = gc.mem_alloc()
stale = None
gc.collect()
print(held - gc.mem_alloc())
"""


def test_a_stale_pointer_to_a_scrapped_class_does_not_keep_its_methods():
    assert 0 < int(run_micropython("-c", FREED)) < 1024  # the empty class alone
