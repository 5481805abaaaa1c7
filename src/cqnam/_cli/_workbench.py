"""`cqnam log`, `cqnam campaign` and `cqnam report`."""

import argparse
import os
import shlex

from cqnam._cli._command import SUCCEEDED, Command


def declare_log(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a log, such as `cqnam solve --log` writes")
    parser.epilog = "A line that is cut off or damaged is left out, and named at the end."


def run_log(arguments: argparse.Namespace) -> int:
    from cqnam.workbench._logs.view import readable

    for line in readable(arguments.file):
        print(line)
    return SUCCEEDED


def declare_campaign(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="the campaign, in TOML")
    add("--out", metavar="FILE", help="the results, in Parquet (default: beside the campaign)")
    add("--workers", metavar="N", type=int, help="runs at once (default: one for each core)")
    add("--dask", metavar="ADDRESS", help="make the runs on the cluster of this Dask scheduler")
    add("--retry", action="store_true", help="repeat the runs that raised, crashed or timed out")
    parser.epilog = (
        "Stop it at any moment: the same command goes on from there. The exit status is 0 once "
        "every run is recorded, however the runs ended."
    )


def run_campaign(arguments: argparse.Namespace) -> int:
    from cqnam import workbench

    settings = {name: getattr(arguments, name) for name in ("out", "workers", "dask", "retry")}
    try:
        results = workbench.run_campaign(arguments.file, **settings)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The same command goes on from here.") from None
    print(results)
    print(f"\nFor the pictures: cqnam report {shlex.quote(str(results.path))}")
    return SUCCEEDED


def declare_report(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a campaign's results, or its TOML file if they lie beside it")
    add("--out", metavar="FILE", help="the page, in HTML (default: beside the results)")
    add("--query", metavar="SQL", help="print DuckDB's answer on the tables `runs` and `traces`")
    add("--csv", metavar="FILE", help="write the runs, or that answer, for a spreadsheet")
    parser.epilog = "With --query or --csv, a page is written only if --out names one."


def run_report(arguments: argparse.Namespace) -> int:
    from cqnam import workbench
    from cqnam.workbench._text.terminal import table

    results, page = workbench.Results(arguments.file), arguments.out
    if page is None and arguments.csv is None and arguments.query is None:
        page = results.path.with_suffix(".html")
    for file in filter(None, (page, arguments.csv)):
        if os.path.realpath(file) in map(os.path.realpath, (results.path, arguments.file)):
            raise ValueError(f"cannot write {file}: the report is made from it")
    if arguments.csv is not None:
        results.to_csv(arguments.csv, arguments.query)
        print(f"Wrote {arguments.csv}")
    elif arguments.query is not None:
        headings, *rows = results._rows(arguments.query)
        print(*table(headings, rows), sep="\n")
    if page is not None:
        results.report(page)
        print(f"Wrote {page}")
    return SUCCEEDED


COMMANDS = {
    "log": Command("show a log readably", declare_log, run_log),
    "campaign": Command("run many methods on many problems", declare_campaign, run_campaign),
    "report": Command("turn a campaign's results into a page", declare_report, run_report),
}
