"""Results on disk: a Parquet file, and beside it a journal of the runs that it does not hold yet.

Each run is added to the journal as it ends. The Parquet file is replaced whole when a campaign
starts and when it stops, and only then is the journal emptied. So at every moment the two together
hold every run that has ended.
"""

import json
import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np

from cqnam._checks import Array
from cqnam._extras import library
from cqnam._running.file_lock import claim
from cqnam.workbench._judging import Standard, judge
from cqnam.workbench._run import ARRAYS, FIELDS, Run, with_arrays
from cqnam.workbench._text.files import check_writable, opened, replacing

VERSION = 1
KEY = b"cqnam"  # of the header, among the Parquet file's metadata


class Header(NamedTuple):
    """What the results say of their campaign."""

    name: str
    planned: int  # runs
    variants: list[str]  # in the campaign's order
    standard: Standard
    software: str


def journal_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.journal")


def check_version(path: Path, version: object) -> None:
    if version != VERSION:
        raise ValueError(
            f"{path} has version {version!r} of the results' format, "
            f"and this cqnam reads version {VERSION}"
        )


def read(path: Path) -> tuple[Header, list[Run]]:
    """The judged runs so far, even while a campaign adds to them."""
    try:
        journal = journal_of(path).read_bytes()  # first, since runs move from it to the other
    except (FileNotFoundError, NotADirectoryError):
        journal = b""
    header, runs = read_parquet(path)
    merged = list((runs | read_journal(journal_of(path), journal)).values())
    judge(merged, header.standard)
    return header, merged


def read_journal(path: Path, data: bytes) -> dict[str, Run]:
    runs = {}
    for line in data.splitlines():
        try:
            fields = json.loads(line)
            version = fields.pop("version")
        except (ValueError, TypeError, KeyError, AttributeError):
            continue  # the campaign was killed as it wrote this, and will make the run again
        check_version(path, version)
        with suppress(TypeError, KeyError, ValueError):
            runs[fields["id"]] = Run(**with_arrays(fields))
    return runs


def read_parquet(path: Path) -> tuple[Header, dict[str, Run]]:
    arrow, parquet = library("pyarrow"), library("pyarrow.parquet")
    with opened(path) as stream:
        try:
            data = arrow.BufferReader(stream.read())
            source = parquet.ParquetFile(data, page_checksum_verification=True)
            header = json.loads(source.metadata.metadata[KEY])
            version = header.pop("version")
        except (arrow.ArrowException, OSError, TypeError, KeyError, ValueError):
            raise ValueError(f"{path} does not hold a campaign's results") from None
    check_version(path, version)
    try:
        table = source.read(use_threads=False).combine_chunks()
        columns = [
            (vectors_of(table[name]) if name in ARRAYS else table[name].to_pylist())
            for name in FIELDS
        ]
        campaign = Header(**header | {"standard": Standard(**header["standard"])})
    except (arrow.ArrowException, OSError, KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    runs = (Run(**dict(zip(FIELDS, row, strict=True))) for row in zip(*columns, strict=True))
    return campaign, {run.id: run for run in runs}


def vectors_of(column: Any) -> list[Array]:
    return [np.asarray(entry.values, float) for entry in column]


def as_table(runs: list[Run]) -> Any:
    """The runs as an Arrow table."""
    arrow = library("pyarrow")
    types: dict[Any, Any] = {list[str]: arrow.list_(arrow.string())}
    for plain, name in {str: "string", int: "int64", float: "double", bool: "bool"}.items():
        types[plain] = types[plain | None] = arrow.type_for_alias(name)
    types[Array] = arrow.list_(arrow.float64())
    schema = arrow.schema((name, types[annotation]) for name, annotation in FIELDS.items())
    return arrow.Table.from_pylist([vars(run) for run in runs], schema)


def write_parquet(path: Path, header: Header, runs: list[Run]) -> None:
    fields = {"version": VERSION, **header._asdict(), "standard": header.standard._asdict()}
    table = as_table(runs).replace_schema_metadata({KEY: json.dumps(fields)})
    with replacing(path) as stream:
        library("pyarrow.parquet").write_table(
            table, stream, compression="zstd", write_page_checksum=True
        )


class Store:
    """The results, held by one campaign that adds to them."""

    def __init__(self, path: Path, header: Header) -> None:
        check_writable(path)
        self.path, self.header, self.lock = path, header, threading.Lock()
        self.journal = locked(journal_of(path))
        try:
            self.journal.seek(0)
            self.runs = read_parquet(path)[1] if path.exists() else {}
            self.runs |= read_journal(journal_of(path), self.journal.read())
        except BaseException:
            self.release()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            if self.journal.seek(0, os.SEEK_END):
                self.save()
        finally:
            self.release()

    def add(self, *runs: Run) -> None:
        lines = memoryview(b"".join(run.as_line(VERSION) for run in runs))
        with self.lock:
            self.runs.update((run.id, run) for run in runs)
            while lines:
                lines = lines[self.journal.write(lines) :]
            os.fsync(self.journal.fileno())

    def save(self) -> None:
        with self.lock:
            runs = list(self.runs.values())
            judge(runs, self.header.standard)
            write_parquet(self.path, self.header, runs)
            self.journal.truncate(0)

    def release(self) -> None:
        with self.journal, suppress(OSError):  # Windows cannot remove an open file
            if not self.journal.seek(0, os.SEEK_END):
                journal_of(self.path).unlink()


def locked(path: Path) -> BinaryIO:
    """The file, open to this process alone. The lock ends with the process, however that ends."""
    while True:
        stream = open(path, "a+b", buffering=0)  # noqa: SIM115
        if not claim(stream):
            stream.close()
            raise ValueError(f"another campaign is writing {path.with_suffix('')}")
        if os.fstat(stream.fileno()).st_nlink:
            return stream
        stream.close()  # its last holder removed it just now
