"""`Results`: a campaign's runs, to query, export and draw."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cqnam._extras import library
from cqnam._results.as_json import for_json
from cqnam.workbench import _store
from cqnam.workbench._reports import report
from cqnam.workbench._reports.comparison import comparisons
from cqnam.workbench._run import ARRAYS, TRACED
from cqnam.workbench._text.files import FileName, replacing
from cqnam.workbench._text.terminal import printable, table

Parameters = Sequence[Any] | Mapping[str, Any] | None

EVERYTHING = "FROM runs"
VIEWS = {
    "runs": f"""
        SELECT * EXCLUDE (current, {", ".join(f"trace_{name}" for name in TRACED)})
        FROM stored WHERE current""",
    "traces": f"""
        SELECT id, problem, n, start, method, variant,
            unnest(trace_iteration)::BIGINT AS iteration, unnest(trace_calls)::BIGINT AS calls,
            {", ".join(f"unnest(trace_{name}) AS {name}" for name in TRACED[2:])}
        FROM stored WHERE current""",
}
SCALARS = (
    f"SELECT * EXCLUDE ({', '.join(n for n in ARRAYS if not n.startswith('trace_'))}) FROM runs"
)
FORMULA_MARKS = ("=", "+", "-", "@")  # with which a spreadsheet takes a cell for a formula


def results_file(file: FileName) -> Path:
    """A campaign's file stands for the results beside it."""
    path = Path(file)
    return path.with_suffix(".parquet") if path.suffix.lower() == ".toml" else path


class Results:
    """The runs that a campaign has made so far. It prints as a ranking of the methods.

    `file` is the Parquet file, or the TOML file beside which it lies.
    """

    def __init__(self, file: FileName) -> None:
        self.path = results_file(file)
        self._header, self._stored = _store.read(self.path)
        order = {variant: i for i, variant in enumerate(self._header.variants)}
        self._stored.sort(
            key=lambda run: (run.problem, run.n, run.start, order.get(run.variant, 0))
        )
        self._runs = [run for run in self._stored if run.current]

    def __len__(self) -> int:
        return len(self._runs)

    def frame(self) -> Any:
        """A pandas data frame with a row for each run."""
        return self.query(EVERYTHING)

    def query(self, sql: str, parameters: Parameters = None) -> Any:
        """A data frame of DuckDB's answer to a query on the tables `runs` and `traces`.

        A name passed as a parameter stays text: ``query("FROM runs WHERE method = ?", [name])``.
        """
        library("pandas")
        with self._answer(sql, parameters) as answer:
            return answer.df()

    def to_csv(self, file: FileName, sql: str | None = None, parameters: Parameters = None) -> None:
        """Write the runs, or a query's answer, for a spreadsheet.

        Text that it would take for a formula gets an apostrophe in front.
        """
        text = io.StringIO()
        rows = self._rows(SCALARS if sql is None else sql, parameters)
        csv.writer(text).writerows(map(as_cell, row) for row in rows)
        with replacing(file) as stream:
            stream.write(text.getvalue().encode("utf-8-sig"))  # Excel needs the mark

    def report(self, file: FileName) -> None:
        """Write the profiles, pivots and traces as one HTML file that works offline."""
        report.write(file, self._header, self._runs)

    def __repr__(self) -> str:
        header, statuses = self._header, Counter(run.status for run in self._runs)
        lines = [printable(f"{header.name}: {report.progress(header, statuses)}")]
        for comparison in comparisons(self._runs, header.variants):
            rows = [standing.cells() for standing in comparison.ranking]
            lines += ["", comparison.title, *table(comparison.HEADINGS, rows)]
        return "\n".join(lines)

    def _rows(self, sql: str, parameters: Parameters = None) -> list[Sequence[Any]]:
        """The headings of a query's answer, and then its rows."""
        with self._answer(sql, parameters) as answer:
            return [[column[0] for column in answer.description or ()], *answer.fetchall()]

    @contextmanager
    def _answer(self, sql: str, parameters: Parameters) -> Iterator[Any]:
        duckdb = library("duckdb")
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as database:
            database.register("stored", _store.as_table(self._stored))
            for name, definition in VIEWS.items():
                database.execute(f"CREATE VIEW {name} AS {definition}")
            try:
                yield database.execute(sql, parameters)
            except duckdb.Error as error:
                raise ValueError(f"the query failed. {error}") from None


def as_cell(value: Any) -> Any:
    if isinstance(value, list | tuple | dict):
        return json.dumps(for_json(value), ensure_ascii=False)
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_MARKS):
        return f"'{value}"
    return value
