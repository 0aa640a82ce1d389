"""Commands that only list things must not pay for the libraries that parse and compute."""

import subprocess
import sys

LIST_RECORDS = """
import sys
from gravibox.store import open_store
with open_store(sys.argv[1], create=True) as store:
    store.search()
print(*sys.modules)
"""


def test_opening_and_searching_a_store_imports_nothing_slow(tmp_path):
    command = [sys.executable, "-c", LIST_RECORDS, tmp_path]
    imported = set(subprocess.check_output(command, text=True).split())
    assert "gravibox.store.folder" in imported
    assert not imported & {"pydantic", "numpy", "gravibox.settings", "gravibox.crosscheck"}
