"""The performance page. Every figure and every win or loss on it comes from the records."""

from collections.abc import Iterator
from statistics import median

from comparisons import peers, timing
from comparisons.catalogue import COMPARISONS, SECTIONS
from report import need_tables, race_tables
from report.figures import FILE as FIGURES_FILE
from report.figures import Figures, Record
from report.markdown import link, paragraph, rounded, table
from report.need_tables import EXCESS
from report.ratios import is_lost

FILE = "performance.md"
SPEED_PLOT, GROWTH_PLOT = "performance-speed.png", "performance-growth.png"
COMMAND = "python bench/performance.py"
TABLES = {
    "bandwidth": need_tables.bandwidth,
    "growth": need_tables.growth,
    "curve": need_tables.curve,
}


def render(figures: Figures, with_plots: bool) -> str:
    blocks = [*opening(figures, with_plots), *losses(figures), *method(figures)]
    for name in SECTIONS:
        blocks += section(name, figures.get(name))
        if name == "growth" and name in figures and with_plots:
            blocks.append(f"![Each growth, over what the method needs]({GROWTH_PLOT})")
    return "\n\n".join(blocks) + "\n"


def opening(figures: Figures, with_plots: bool) -> Iterator[str]:
    yield f"<!-- `{COMMAND}` writes this page. Edit bench/, not the page. -->"
    yield "# Performance"
    if any(record["quick"] for record in figures.values()):
        yield "**These figures are from `--quick`. Its sizes are tiny, so they mean nothing.**"
    yield paragraph(
        """Each ratio is a peer's time over cqnam's, so above 1 cqnam is the faster.
        [Reliability](reliability.md) has the figures for digits and for problems solved."""
    )
    if figures.keys() & COMPARISONS:
        yield race_tables.summary(figures)
        if with_plots:
            yield f"![The ratio in each case, and the means]({SPEED_PLOT})"
    if not with_plots:
        yield paragraph(f"The plots need Matplotlib: {peers.how_to_install('Matplotlib')}.")
    absent = [link(section.title) for name, section in SECTIONS.items() if name not in figures]
    missing = [peer for record in figures.values() for peer in record.get("missing", ())]
    if absent or missing:
        yield paragraph(f"**Not measured:** {'; '.join(dict.fromkeys(missing + absent))}.")


def losses(figures: Figures) -> Iterator[str]:
    yield "## Where we lose"
    rows = race_tables.losses(figures)
    races = [race for record in figures.values() for race in record.get("races", {}).values()]
    total = sum(len(race) > 1 or is_lost(race) for race in races)  # one with no peer is no win
    yield f"In {len(rows)} of the {total} cases a peer is faster, or cqnam fails."
    if rows:
        yield table(["work", "case", "fastest peer", "ratio", "calls, ours and its"], rows)
    if "growth" in figures:
        steep = [
            [grown.work, grown.resource, rounded(grown.factor, 3), f"{grown.needed:,}"]
            for grown in need_tables.growths(figures["growth"])
            if grown.is_steep
        ]
        which = "these costs grow" if steep else "no cost grows"
        yield f"At ten times the size, {which} by more than {EXCESS} times what the method needs."
        if steep:
            yield table(["work", "cost", "growth", "needs"], steep)


def method(figures: Figures) -> Iterator[str]:
    yield "## Method"
    yield f'    pip install ".[bench]" && {COMMAND}'
    took = rounded(sum(record["took"] for record in figures.values()) / 60)
    yield paragraph(
        f"""That took {took} minutes, and needs two idle cores. It keeps the figures in
        [{FIGURES_FILE}]({FIGURES_FILE}). `--only NAME` measures one section again, and `--rewrite`
        writes the page from that file."""
    )
    yield paragraph(
        f"""Both sides of a ratio are timed in one run, with one BLAS thread. The solvers take
        turns, for up to {timing.MOST_ROUNDS} rounds, and the least time of each is kept.
        {noise(figures)}
        Answers are checked outside the timing, and a solver that fails a case has no ratio in it.
        A ratio over several cases is their geometric mean, and the fastest peer is chosen for each
        case. "≥" marks a peer that was cut short, and counted at that time. Paths depend on how the
        BLAS rounds, so counts of calls differ a little on other processors."""
    )
    yield from machines(figures)


def noise(figures: Figures) -> str:
    excesses = [
        run["median_seconds"] / run["seconds"] - 1
        for record in figures.values()
        for race in record.get("races", {}).values()
        for run in race.values()
    ]
    if not excesses:
        return ""
    return (
        f"A solver's median round typically took {median(excesses):.0%} longer than its best, and "
        f"at worst {max(excesses):.0%}."
    )


def machines(figures: Figures) -> Iterator[str]:
    """A table for each machine. Sections that were measured again may have another."""
    users: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for name in SECTIONS:
        if name in figures:
            users.setdefault(tuple(figures[name]["machine"].items()), []).append(name)
    for machine, names in users.items():
        dates = ", ".join(sorted({figures[name]["date"] for name in names}))
        which = "all" if len(users) == 1 else ", ".join(f"`{name}`" for name in names)
        yield table(["sections", which], [("date", dates), *machine])


def section(name: str, record: Record | None) -> Iterator[str]:
    yield f"## {SECTIONS[name].title}"
    yield f"{paragraph(SECTIONS[name].method)}\n(`--only {name}`)"
    if record is None:
        yield "This has not been measured."
        return
    yield TABLES.get(name, race_tables.details)(record)
    for peer in record.get("missing", ()):
        yield paragraph(f"{peer} is missing. To install it: {peers.how_to_install(peer)}.")
