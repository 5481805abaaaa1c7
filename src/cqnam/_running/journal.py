"""The file of a checkpoint: checksummed records, one after another. Numbers are little-endian.

    preamble   the 16 bytes of MAGIC; the version (4 bytes); the committed length (8); a CRC-32 (4)
    record     the content's length (8); a CRC-32 of all contents so far (4); the content

The committed length moves on only when everything before it is on the disk. So a fault before it
is damage, and a fault after it is a write that was cut short, which the next one replaces.
"""

import os
import struct
import time
import zlib
from collections.abc import Iterator
from typing import NoReturn

from cqnam._running.file_lock import claim

MAGIC = b"cqnam checkpoint"
VERSION = 1
PREAMBLE = struct.Struct("<16sIQ")
CHECKSUM = struct.Struct("<I")
FRAME = struct.Struct("<QI")
FIRST_RECORD = PREAMBLE.size + CHECKSUM.size
COMMIT_INTERVAL = 1.0  # seconds; what a power cut can lose. A killed process loses no whole record.


class Journal:
    """An open file, locked against other runs. Nothing in it changes before `append` is called."""

    def __init__(self, path: str) -> None:
        self.path = path
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
        self.file = os.fdopen(os.open(path, flags, 0o666), "r+b", buffering=0)
        self.end, self.checksum = FIRST_RECORD, 0  # after the last whole record
        self.written, self.next_commit = False, 0.0

    def refuse(self, why: str) -> NoReturn:
        raise ValueError(f"the checkpoint {self.path!r} {why}. The file has not been changed.")

    def records(self) -> Iterator[tuple[int, bytes]]:
        """Check the file, and yield the place and the content of each record. This comes first."""
        if not os.path.isfile(self.path):
            self.refuse("is not a regular file")
        if not claim(self.file):
            self.refuse("is in use by another run")
        size = os.fstat(self.file.fileno()).st_size
        committed = self.read_preamble() if size else FIRST_RECORD
        while self.end + FRAME.size <= size:
            length, checksum = FRAME.unpack(self.read(self.end, FRAME.size))
            place = self.end + FRAME.size
            if not 0 < length <= size - place:
                break
            content = self.read(place, length)
            if zlib.crc32(content, self.checksum) != checksum:
                break
            self.end, self.checksum = place + length, checksum
            yield place, content
        if self.end < committed:
            self.refuse(f"is damaged: only {self.end} of its {committed} bytes are sound")

    def read_preamble(self) -> int:
        preamble = self.read(0, FIRST_RECORD)
        if not MAGIC.startswith(preamble[: len(MAGIC)]):
            self.refuse("is not a checkpoint of cqnam, or is damaged")
        fields, checksum = preamble[: PREAMBLE.size], preamble[PREAMBLE.size :]
        if checksum != CHECKSUM.pack(zlib.crc32(fields)):
            self.refuse("is damaged in its first bytes")
        _, version, committed = PREAMBLE.unpack(fields)
        if version != VERSION:
            self.refuse(f"has the format {version}, and this release reads the format {VERSION}")
        return int(committed)

    def read(self, place: int, length: int) -> bytes:
        self.file.seek(place)
        content = self.file.read(length)
        while len(content) < length and (more := self.file.read(length - len(content))):
            content += more
        return content

    def append(self, content: bytes) -> None:
        if not self.written:
            if self.end == FIRST_RECORD:
                self.write_preamble()
            self.file.truncate(self.end)
            self.written = True
        checksum = zlib.crc32(content, self.checksum)
        record = FRAME.pack(len(content), checksum) + content
        self.write(self.end, record)
        self.end, self.checksum = self.end + len(record), checksum
        if time.monotonic() >= self.next_commit:
            self.commit()

    def commit(self) -> None:
        os.fsync(self.file.fileno())
        self.write_preamble()
        self.next_commit = time.monotonic() + COMMIT_INTERVAL

    def write_preamble(self) -> None:
        fields = PREAMBLE.pack(MAGIC, VERSION, self.end)
        self.write(0, fields + CHECKSUM.pack(zlib.crc32(fields)))

    def write(self, place: int, data: bytes) -> None:
        rest = memoryview(data)
        try:
            self.file.seek(place)
            while rest:
                rest = rest[self.file.write(rest) :]
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.path) from None

    def close(self) -> None:
        with self.file:
            if self.written:
                self.commit()
