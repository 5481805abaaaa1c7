"""Keeping other runs away from a file."""

import sys
from typing import BinaryIO

# Windows' lock keeps readers out too, so it is put on a byte that none of them wants.
LOCKED_BYTE = 2**31 - 2


def claim(stream: BinaryIO) -> bool:
    """Lock a file until it is closed or the process ends. False if another holds it.

    The stream's position may change.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            stream.seek(LOCKED_BYTE)
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some clusters' file systems have no locks
        pass
    return True
