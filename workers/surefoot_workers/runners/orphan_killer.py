"""A worker that is killed cannot end its command, which might hold a licence for ever. This process does.

It reads the process group that is running, or 0, a line at a time. When the pipe closes, the worker is gone.
It loads next to nothing until then.
"""

import sys


def main(scratch: str) -> None:
    group = 0
    while (line := sys.stdin.readline()).strip().isdecimal():
        group = int(line)

    import shutil
    import time

    from surefoot_workers import system

    if group:
        system.end_group(group)
    # The worker may have died between starting a command and saying so, and Windows has no groups to end.
    while (not line or not system.GROUPS) and system.end_marked("SUREFOOT_SCRATCH", scratch):
        time.sleep(0.1)  # again, in case one started a child meanwhile
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1])
