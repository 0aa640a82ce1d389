"""A readable reason for the last failure, kept in `crash.json` for the display and the host."""

import io
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from gravicore.shapes.box import LastFault
    from gravifw.storage.files import Files
    from gravifw.storage.shapes.parts import Parts

_FILE = "crash.json"
_REASON_CHARS = 120
_TRACE_CHARS = 600


def last(files: "Files") -> "LastFault | None":
    return files.read_json(_FILE, None)


def _with_own_names(trace: str) -> str:
    """Replace the installer's aliases in a traceback with the real function names."""
    with open("/g/legend", "rb") as legend:
        while True:
            module, *names = legend.readline()[:-1].decode().split("\t")
            if not module:
                return trace
            for at in range(0, len(names), 2):
                alias = '"%s", line 1, in %s\n' % (module, names[at])
                trace = trace.replace(alias, '"%s" in %s\n' % (module, names[at + 1]))


def write(box: "Parts", task: str, error: Exception) -> str:
    reason = (type(error).__name__ + ": " + str(error))[:_REASON_CHARS]
    printed = io.StringIO()
    if hasattr(sys, "print_exception"):
        sys.print_exception(error, printed)
    trace = printed.getvalue()[-_TRACE_CHARS:]
    try:
        trace = _with_own_names(trace)
    except (OSError, MemoryError):  # not run from a bundle, or no heap to spare
        pass
    entry: LastFault = {"task": task, "reason": reason, "trace": trace, "utc": box.wallclock.text()}
    try:
        before = last(box.files)
        # A link that fails the same way every half minute must not wear the flash.
        if task != "link" or not before or before.get("trace") != trace:
            box.files.write_json(_FILE, entry)
    except OSError:
        pass  # the flash may be what failed; the display still shows the reason
    return reason
