"""The tables that set a cost beside what the machine or the method needs."""

from typing import Any, NamedTuple

from report.figures import Record
from report.markdown import duration, rounded, size, table

LEAST_BYTES = 200_000  # a smaller rise in resident memory is mostly the allocator's doing
EXCESS = 1.2  # a cost that grows by more than this times the need is a loss, and not just noise
SHOWN = {"time": duration, "memory": size}


class Growth(NamedTuple):
    work: str
    resource: str
    factor: float
    needed: float

    @property
    def is_steep(self) -> bool:
        return self.factor > EXCESS * self.needed


def bandwidth(record: Record) -> str:
    rate, rows = record["bytes_per_second"], []
    for stored, run in record["iterations"].items():
        least, seconds = run["bytes"] / rate, run["seconds"]
        times = duration(least), duration(seconds)
        rows.append([stored, size(run["bytes"]), *times, rounded(least / seconds)])
    return table(["pairs in", "traffic", f"its time at {size(rate)}/s", "iteration", "ratio"], rows)


def factor(work: dict[str, Any], resource: str) -> float | None:
    small, large = work[resource]
    if small is None or (resource == "memory" and small < LEAST_BYTES):
        return None
    return float(large / small)


def growths(record: Record) -> list[Growth]:
    return [
        Growth(name, resource, found, work["needs"][resource])
        for name, work in record["work"].items()
        for resource in SHOWN
        if (found := factor(work, resource)) is not None
    ]


def growth(record: Record) -> str:
    rows = [
        [name, "{:,} → {:,}".format(*work["sizes"]), *cells(work, "time"), *cells(work, "memory")]
        for name, work in record["work"].items()
    ]
    return table(["work", "size", "time", "growth", "needs", "memory", "growth", "needs"], rows)


def curve(record: Record) -> str:
    def cell(call: dict[str, Any]) -> str:
        remark = "" if call["verdict"] == "minimum" else f", {call['verdict']}"
        return f"{duration(call['seconds'])}, {call['calls']:,} calls{remark}"

    calls = zip(record["sizes"], *record["curves"].values(), strict=True)
    return table(["n", *record["curves"]], [[f"{n:,}", *map(cell, row)] for n, *row in calls])


def cells(work: dict[str, Any], resource: str) -> list[str]:
    needed, found = work["needs"][resource], factor(work, resource)
    if None in work[resource]:
        return ["not measured", "", f"{needed:,}"]
    grown = "too small to tell" if found is None else rounded(found, 3)
    return [" → ".join(map(SHOWN[resource], work[resource])), grown, f"{needed:,}"]
