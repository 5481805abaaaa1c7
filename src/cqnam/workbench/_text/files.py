"""Reading text as people save it, and writing files whole or not at all."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

FileName = str | os.PathLike[str]


def read_bytes(file: FileName) -> bytes:
    with opened(file) as stream:
        return stream.read()


def opened(file: FileName) -> BinaryIO:
    """The file, open for reading. Naming one that is not there is the user's mistake."""
    try:
        return open(file, "rb")
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError) as error:
        raise ValueError(f"cannot read {os.fspath(file)}: {error.strerror}") from None


def read_text(file: FileName, errors: str = "strict") -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and with any line ends."""
    data = read_bytes(file)
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = error.object[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(
            f"{os.fspath(file)}: line {line} is not UTF-8 or UTF-16 text. Save the file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_writable(file: FileName) -> None:
    """Refuse a place that cannot hold a file, before the work that would fill it."""
    path = Path(file)
    if path.is_dir():
        raise ValueError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: there is no folder {path.parent}")


@contextmanager
def replacing(file: FileName) -> Iterator[BinaryIO]:
    """A stream whose bytes take the file's place once all of them are on the disk."""
    check_writable(file)
    if os.path.exists(file) and not os.path.isfile(file):  # a pipe or a device stays what it is
        with open(file, "wb") as stream:
            yield stream
        return
    path = Path(file).resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, path)
        if os.name == "posix":  # the new name must reach the disk too
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    finally:
        draft.unlink(missing_ok=True)
