"""A campaign's report."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cqnam.workbench._pages import page
from cqnam.workbench._pages.page import Html, joined, note, plot, side_by_side, switch, table, tag
from cqnam.workbench._reports import figures
from cqnam.workbench._reports.comparison import Comparison, comparisons
from cqnam.workbench._reports.effects import effects
from cqnam.workbench._reports.pivots import Names, pivots
from cqnam.workbench._run import BROKEN, FINISHED, UNSUPPORTED, Run
from cqnam.workbench._store import Header
from cqnam.workbench._text.files import FileName
from cqnam.workbench._text.terminal import counted


def write(file: FileName, header: Header, runs: Sequence[Run]) -> None:
    names, compared = Names(runs), list(comparisons(runs, header.variants))
    styles = figures.styles_of(header.variants)
    sections = {
        f"{one.kind.capitalize()} problems": joined(comparing(one, styles, names))
        for one in compared
    }
    sections["The effect of an option"] = options_section(runs, header.variants)
    sections["Traces"] = figures.traces(runs, styles, names)
    sections["Runs that broke off"] = broken_section(runs, names)
    shown = list(enumerate((title, body) for title, body in sections.items() if body))
    page.write(
        file,
        header.name,
        *introduction(header, runs),
        tag("nav", *(tag("a", title, href=f"#part-{i}") for i, (title, _) in shown)),
        *(tag("section", tag("h2", title), body, id=f"part-{i}") for i, (title, body) in shown),
    )


def progress(header: Header, statuses: Counter[str]) -> str:
    """How many runs have been made, and how they ended."""
    skipped = statuses[UNSUPPORTED]
    made, planned = statuses.total() - skipped, header.planned - skipped
    text = ("" if made == planned else f"{made:,} of ") + counted(planned, "run")
    if made != statuses[FINISHED]:
        text += (
            f" ({', '.join(f'{statuses[s]:,} {s}' for s in (FINISHED, *BROKEN) if statuses[s])})"
        )
    return text + (
        f", and {skipped:,} left out as the method cannot take the problem" * bool(skipped)
    )


def introduction(header: Header, runs: Sequence[Run]) -> Iterator[Html]:
    tolerance, feasibility = (
        f"{limit:g}".replace("-0", "-").replace("-", "−") for limit in header.standard
    )
    yield tag("p", f"{progress(header, Counter(run.status for run in runs))}.")
    yield note(f"Last run with {header.software}.")
    if len(runs) < header.planned:
        warning = (
            "The campaign is unfinished. Only the cases that all methods have run are compared."
        )
        yield tag("p", warning, class_="warning")
    yield note(
        "A case is a problem with one start. A run solves it if it ends with an error "
        f"(f − f*) / max(1, |f*|) of at most {tolerance} and a violation of at most "
        f"{feasibility}, whatever the solver reports. f* is the known minimum, or else the least "
        "that any run found. A run's cost is its calls of the objective and its derivatives, or "
        "its time, up to the first iterate that passes this test."
    )


def comparing(comparison: Comparison, styles: figures.Styles, names: Names) -> Iterator[Html]:
    yield tag("p", f"{comparison.title}. ", *best_and_worst(comparison))
    yield table(comparison.HEADINGS, (standing.cells() for standing in comparison.ranking))
    yield note(
        "The ratios are geometric means, over the cases that the method solved, of its cost over "
        "the least cost of any method. A claim of success may be true of a higher local minimum, "
        "or of a looser tolerance. A run breaks off by an exception, a crash or the time limit."
    )
    yield tag("h3", "Profiles")
    yield note(
        "Each curve is the share of the cases that a method solves within a cost, so higher is "
        "better. Click a name to hide its curves, or double-click to see them alone."
    )
    yield plot(figures.profiles(comparison, styles))
    yield tag("h3", "Problem by problem")
    yield switch("Show", pivots(comparison, names))
    by_label = comparison.solved_by_label()
    if by_label := {name: row for name, row in by_label.items() if row[0] < len(comparison.rows)}:
        yield tag("h3", "Cases solved, by the problems' labels")
        rows = (
            [name, cases, *(tag("td", n, class_=shade(n, solved)) for n in solved)]
            for name, (cases, solved) in by_label.items()
        )
        yield table(["label", "cases", *comparison.variants], rows)


def shade(solved: int, rivals: list[int]) -> str | None:
    return "best" if solved == max(rivals) > min(rivals) else None


def best_and_worst(comparison: Comparison) -> Iterator[object]:
    ranking = comparison.ranking
    if not ranking[0].solved:
        yield "No method solved any."
    elif len(ranking) > 1:
        best, worst = ranking[0], ranking[-1]
        yield from (
            "By cases solved and then by calls, the best method is ",
            tag("b", best.variant),
        )
        yield from (f" ({best.solved} solved) and the worst is ", tag("b", worst.variant))
        yield f" ({worst.solved} solved). "
        timed = sorted((one for one in ranking if one.solved), key=lambda one: one.seconds)
        if len(timed) > 1:
            yield from (
                "On the cases that each solved, the fastest is ",
                tag("b", timed[0].variant),
            )
            yield from (" and the slowest is ", tag("b", timed[-1].variant), ".")


def options_section(runs: Sequence[Run], variants: Sequence[str]) -> Html:
    panels = {}
    for effect in effects(runs, variants):
        title = f"{effect.option} of {effect.method}" + f", with {effect.others}" * bool(
            effect.others
        )
        panels[title] = side_by_side(*map(plot, figures.effect(effect)))
    return switch("Option", panels) if panels else Html()


def broken_section(runs: Sequence[Run], names: Names) -> Html:
    def account(run: Run) -> Html:
        printed = tag("details", tag("summary", "What it printed"), tag("pre", run.output))
        return tag("td", run.message, printed if run.output else "")

    broken = [run for run in runs if run.status in BROKEN]
    rows = ([names.of_case(run), run.variant, run.status, account(run)] for run in broken)
    return table(["case", "method", "status", "message"], rows, "words") if broken else Html()
