"""The pieces that the pages share. All text goes through `tag`, which escapes it."""

import base64
import hashlib
from collections.abc import Hashable, Mapping, Sequence
from importlib.resources import files

from tiptop_gpu.report.context import PageContext
from tiptop_gpu.support.status import Status
from tiptop_gpu.support.text import duration, odds
from tiptop_gpu.support.version import __version__
from tiptop_gpu.views.markup import Markup, html_table, join, tag

# These bound a page's size. Nothing is folded away, as a browser would not print it.
MOST_ROWS, MOST_NAMES, LONGEST_CELL, LONGEST_LINE = 1000, 5000, 120, 4000

STOPPED: dict[str, str] = {
    Status.TIME_LIMIT: "its time was up",
    Status.MEMORY_LIMIT: "it had too little memory",
    Status.INTERRUPTED: "someone stopped it",
    Status.STALLED: "it was getting no further",
}

ROUNDING = "Figures are rounded, bounds always to the cautious side. JSON and CSV output has them exactly."

MODELS = {
    "ic": "Once reached, a node gets one chance to win each node that it influences "
    "(the independent cascade model).",
    "lt": "A node is reached once enough of those who influence it are (the linear threshold model).",
}


def document(kind: str, headline: str, *body: str) -> str:
    style = Markup(files(__package__).joinpath("style.css").read_text("utf-8"))
    digest = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'sha256-{digest}'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{kind}: {headline}"),
        tag("style", style),
    )
    main = tag("main", tag("p", kind, class_="kind"), tag("h1", headline), *body)
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', main), lang='en')}\n"


def section(title: str, *body: str) -> Markup:
    return tag("section", tag("h2", title), *body)


def aside(text: str) -> Markup:
    return tag("p", text, class_="aside")


def cards(*figures: tuple[str, str, str]) -> Markup:
    """Show each (name, figure, remark) large."""
    each = (
        tag("div", tag("span", name), tag("b", value), tag("span", note)) for name, value, note in figures
    )
    return tag("div", *each, class_="cards")


def guarantee(claim: str, detail: str, status: str, *, met: bool) -> Markup:
    paragraphs = [tag("p", tag("strong", claim), " ", detail)]
    if status in STOPPED:
        stop = f"The search ended before it had proved as much as was asked for, because {STOPPED[status]}."
        paragraphs.append(tag("p", stop, " What this page states still holds."))
    return tag("div", *paragraphs, class_="guarantee" if met else "guarantee short")


def risk(delta: float) -> str:
    return f"The proof rests on random trials, and the chance that they misled it is at most {odds(delta)}."


def people(count: int) -> str:
    return f"{count:,} {'person' if count == 1 else 'people'}"


def clipped(text: str, cells: int = 1) -> str:
    """Cut a user's text to the length of so many cells."""
    most = cells * LONGEST_CELL
    return text if isinstance(text, Markup) or len(text) <= most else text[: most - 1] + "…"


def roll(labels: Sequence[Hashable], context: PageContext, most: int = MOST_NAMES) -> str:
    """Name these people in a line."""
    more = f" and {len(labels) - most:,} more" * (len(labels) > most)
    return ", ".join(map(clipped, context.identified(labels[:most]))) + more


def bullets(items: Sequence[str]) -> Markup:
    lines = (tag("li", clipped(item, LONGEST_LINE // LONGEST_CELL)) for item in items[:MOST_ROWS])
    return tag("ul", *lines, class_="roll")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Markup:
    shown = tag(
        "div", html_table(header, [list(map(clipped, row)) for row in rows[:MOST_ROWS]]), class_="table"
    )
    return join(
        shown, aside(f"{len(rows) - MOST_ROWS:,} more rows are left out.") if rows[MOST_ROWS:] else ""
    )


def titled_table(columns: Mapping[str, Sequence[str]], titles: Mapping[str, str]) -> Markup:
    """Return a table of those columns that have a title."""
    names = [name for name in titles if name in columns]
    return table([titles[name] for name in names], list(zip(*(columns[name] for name in names), strict=True)))


def repeating(command: str, backend: str, seconds: float) -> Markup:
    return section("About this run", colophon(command, backend, seconds))


def colophon(command: str, backend: str | None, seconds: float | None) -> Markup:
    """Say what made the page, and give the command that repeats the run, if a command made it."""
    made = f"Made by tiptop-gpu {__version__}" + ("" if seconds is None else f" in {duration(seconds)} s")
    made += "." if backend is None else f", on the {backend} back end."
    again = [tag("p", "To repeat this run:"), tag("pre", command)] if command else []
    return join(*again, tag("footer", made, " ", ROUNDING))
