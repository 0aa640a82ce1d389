"""A Windows of Wine's with Gravibox installed, and remedies for what Wine 8 lacks."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager

from deploy.windows import build

DEADLINE_S = 300
# pyserial calls a function that Wine lacks, and Wine reports an empty read as error 1460.
_SERIAL_REMEDY = """
import ctypes
ctypes.WinDLL.CM_MapCrToWin32Err = staticmethod(lambda code, default: default)
from serial import win32
_result = win32.GetOverlappedResult
win32.GetOverlappedResult = lambda *a: _result(*a) or win32.GetLastError() == 1460
"""
_RANDOM_REMEDY = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"


def until(found):
    deadline_s = time.monotonic() + DEADLINE_S
    while not (result := found()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.1)
    return result


class Wine:
    def __init__(self, prefix):
        self.prefix, self.drive = prefix, prefix / "drive_c"
        self.environment = os.environ | {
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml=;winedbg.exe,winemenubuilder.exe=d;ucrtbase=n,b",
            "LC_ALL": "C.UTF-8",
            "PYTHONHOME": "C:\\another Python",  # which the installed one must ignore
        }

    def boot(self):
        # Started first, so that the server and Wine's services hold no test's pipes open.
        quiet = {
            "env": self.environment,
            "stdout": subprocess.DEVNULL,
            "stderr": subprocess.DEVNULL,
        }
        for command in ("wineserver -p", "wine wineboot -i", "wine winecfg -v win10"):
            subprocess.run(command.split(), check=True, **quiet)
        (self.prefix / "random.def").write_text(_RANDOM_REMEDY)
        library = self.drive / "windows/system32/bcryptprimitives.dll"
        for tool, *arguments in (
            ("as", os.devnull, "-o", "empty.o"),
            ("ld", "--shared", "-e", "0", "-o", library, "empty.o", "random.def"),
        ):
            subprocess.run([f"x86_64-w64-mingw32-{tool}", *arguments], cwd=self.prefix, check=True)

        (user,) = (x for x in self.drive.glob("users/*") if x.name != "Public")
        self.home, self.data = (
            user / "AppData/Local" / x for x in ("Programs/Gravibox", "Gravibox")
        )
        self.program = self.home / "program"
        self.entry = user / "AppData/Roaming/Microsoft/Windows/Start Menu/Programs/Gravibox.lnk"
        self.opened = self.prefix / "opened.txt"  # each address that a browser was given
        (browser := self.prefix / "browser").write_text(f'#!/bin/sh\necho "$1" >> {self.opened}\n')
        browser.chmod(0o755)
        self.opened.touch()
        self.run("reg", "add", r"HKCU\Software\Wine\WineBrowser", "/v", "Browsers", "/d", browser)
        self.run("reg", "add", r"HKCR\.html", "/ve", "/d", "htmlfile")

    def shut_down(self):
        subprocess.run(["wineserver", "-k"], env=self.environment)

    def install(self):
        self.run(build.INSTALLER, "/S")
        shutil.copy(build.CONDA / "ucrtbase.dll", self.program)  # Wine's lacks what numpy calls
        (self.program / "Lib/sitecustomize.py").write_text(_SERIAL_REMEDY)
        with next(self.program.glob("*._pth")).open("a") as search:
            search.write("import site\n")

    @contextmanager
    def started(self, *command):
        # Python under Wine 8 needs pipes for its streams.
        with subprocess.Popen(
            ["wine", *map(str, command)],
            env=self.environment,
            cwd=self.drive,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="cp1252",
            errors="replace",
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(self, *command, status=0):
        with self.started(*command) as process:
            printed = process.communicate(timeout=DEADLINE_S)[0]
            assert process.returncode == status, printed
        return printed

    def command(self, *arguments):
        return self.program / "python.exe", "-m", "gravibox", *arguments

    def gravibox(self, *arguments, status=0):
        return self.run(*self.command(*arguments), status=status)

    def python(self, code, *arguments):
        return self.run(self.program / "python.exe", "-c", code, *arguments)

    def open_from_the_menu(self):
        """Return the address that the browser is given."""
        before = len(self.opened.read_text().split())
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        subprocess.run(["wine", "start", "/unix", self.entry], env=self.environment, **quiet)
        (url,) = until(lambda: self.opened.read_text().split()[before:])
        return url

    def is_running(self):
        return "pythonw.exe" in self.run("tasklist")
