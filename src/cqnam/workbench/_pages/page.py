"""One HTML file that holds its text, its figures and Plotly itself.

Names reach a page as text only: `tag` escapes every string that is not `Html` already, and
`label` does the same for Plotly, which reads markup in its own strings.
"""

import html
import json
from collections.abc import Iterable, Sequence
from importlib.resources import files
from typing import Any

from cqnam._extras import library
from cqnam._results.as_json import for_json
from cqnam.workbench._text.files import FileName, replacing

Figure = dict[str, Any]  # Plotly's `data` and `layout`

# The page may run its own scripts and fetch nothing. Plotly's surfaces compile code as they draw.
POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
# Okabe and Ito's colours, which the colour-blind can tell apart, with violet for their yellow.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#7a4fbf")
DASHES = ("solid", "dash", "dot", "dashdot", "longdash", "longdashdot")
LEGEND_BELOW: dict[str, Any] = {
    "showlegend": True,
    "legend": {"orientation": "h", "yref": "container", "y": 0.01, "yanchor": "bottom"},
}


class Html(str):
    """Markup, as opposed to text."""

    __slots__ = ()


def joined(parts: Iterable[object]) -> Html:
    return Html("".join(p if isinstance(p, Html) else html.escape(str(p)) for p in parts))


def tag(name: str, /, *content: object, **attributes: object) -> Html:
    """An element. The attribute `class_` is `class`, `data_x` is `data-x`, and None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>{joined(content)}</{name}>")


def note(text: str) -> Html:
    return tag("p", text, class_="note")


def table(headings: Sequence[object], rows: Iterable[Sequence[object]], style: str = "") -> Html:
    """A row's first entry is its heading. An entry that is `Html` must be a whole cell."""

    def cell(name: str, value: object) -> Html:
        return value if isinstance(value, Html) else tag(name, "–" if value is None else value)

    head = tag("thead", tag("tr", *(cell("th", heading) for heading in headings)))
    body = (tag("tr", cell("th", first), *(cell("td", v) for v in rest)) for first, *rest in rows)
    return tag("div", tag("table", head, tag("tbody", *body)), class_=f"scroll {style}".strip())


def choice(prompt: str, options: Iterable[str], **attributes: object) -> Html:
    """A menu, whose values are the options' numbers."""
    entries = (tag("option", option, value=i) for i, option in enumerate(options))
    return tag("label", f"{prompt} ", tag("select", *entries, **attributes))


def switch(prompt: str, panels: dict[str, Html]) -> Html:
    """A menu that shows one of some panels."""
    shown = (tag("div", panel, hidden="" if i else None) for i, panel in enumerate(panels.values()))
    return tag("div", choice(prompt, panels), *shown, class_="switch")


def data(value: Any, **attributes: object) -> Html:
    """JSON for the page's script. With no `<` in it, nothing can end the element."""
    text = json.dumps(for_json(value), separators=(",", ":")).replace("<", "\\u003c")
    return tag("script", Html(text), type="application/json", **attributes)


def plot(figure: Figure) -> Html:
    return tag(
        "div", data(figure), class_="picture", style=f"height:{figure['layout']['height']}px"
    )


def side_by_side(*parts: Html) -> Html:
    return tag("div", *parts, class_="row")


def label(text: str) -> str:
    return html.escape(text, quote=False)


def line_style(number: int, dashed: bool = False) -> dict[str, Any]:
    lap, colour = divmod(number, len(COLOURS))
    return {"color": COLOURS[colour], "dash": DASHES[(2 * lap + dashed) % len(DASHES)], "width": 2}


def axis(title: str, **settings: Any) -> dict[str, Any]:
    look = {"gridcolor": "#e8e8e8", "zeroline": False, "automargin": True, "ticklabelstandoff": 3}
    caption = {"text": label(title), "standoff": 8, "font": {"size": 13}}
    return {"title": caption, "exponentformat": "power", **look, **settings}


def figure(
    title: str, traces: Iterable[dict[str, Any]], height: int = 420, **layout: Any
) -> Figure:
    look = {
        "title": {"text": label(title), "font": {"size": 15}, "x": 0.01, "xanchor": "left"},
        "font": {"family": "system-ui, sans-serif", "size": 13, "color": "#222"},
        "margin": {"l": 60, "r": 20, "t": 50, "b": 50},
        "hoverlabel": {"namelength": -1},
        "height": height,
    }
    return {"data": list(traces), "layout": look | layout}


def write(file: FileName, title: str, *content: Html) -> None:
    plotly, own = library("plotly.offline").get_plotlyjs(), files(__package__)
    head = (
        Html('<meta charset="utf-8">'),
        Html('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">'),
        Html('<link rel="icon" href="data:,">'),
        tag("title", title),
        tag("style", Html((own / "page.css").read_text("utf-8"))),
    )
    body = (
        tag("h1", title),
        tag("noscript", "The pictures need JavaScript."),
        *content,
        tag("script", Html(plotly)),
        tag("script", Html((own / "page.js").read_text("utf-8"))),
    )
    page = tag("html", tag("head", *head), tag("body", *body), lang="en")
    with replacing(file) as stream:
        stream.write(f"<!DOCTYPE html>\n{page}\n".encode(errors="backslashreplace"))
