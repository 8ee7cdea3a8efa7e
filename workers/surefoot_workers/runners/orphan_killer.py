"""A worker that is killed cannot end its command, which might hold a licence for ever. This process does.

It reads the process group that is running, or 0, a line at a time. When the pipe closes, the worker is gone.
It is run as a script, and loads nothing until then.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress


def _end_marked(scratch: str) -> bool:
    """The worker may have died between starting a command and saying so. Its environment still tells."""
    import psutil

    found = False
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("SUREFOOT_SCRATCH") == scratch:
                process.kill()
                found = True
    return found


def main(scratch: str) -> None:
    group = 0
    while (line := sys.stdin.readline()).strip().isdecimal():
        group = int(line)
    if group:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)
    while not line and _end_marked(scratch):  # again, in case one started a child meanwhile
        time.sleep(0.1)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
