"""Building HTML in which every string is text, unless it came from `tag`."""

from collections.abc import Sequence
from html import escape

from tiptop_gpu.support.text import printable

_VOID = ("img", "meta", "wbr")


class Markup(str):
    """HTML that is safe as it stands."""


def join(*parts: str) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else escape(printable(part)) for part in parts))


def tag(element: str, /, *parts: str, **attributes: str) -> Markup:
    """Return an element. `class_` stands for the attribute class, and `http_equiv` for http-equiv."""
    spelled = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{escape(printable(value))}"'
        for name, value in attributes.items()
    )
    return Markup(f"<{element}{spelled}>" + ("" if element in _VOID else f"{join(*parts)}</{element}>"))


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Markup:
    head = tag("tr", *(tag("th", name, scope="col") for name in header))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", head), tag("tbody", *body))
