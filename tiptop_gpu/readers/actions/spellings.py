"""Where the parts of a written date are.

A *shape* is a cell with each digit replaced by 1. Millions of dates have few shapes, so each shape is taken
apart once, here, and dates.py then reads the digits of all cells at once. Arrow's parser wants one pattern
for a column, and dateutil's takes minutes for a large log and guesses where a date is ambiguous.
"""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from tiptop_gpu.readers.actions.zones import FIXED, HOMES, is_zone_key

FIELDS = ("year", "month", "day", "hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
ONES = bytes.maketrans(b"0123456789", b"1" * 10)
LONGEST = 120

_MONTHS = (  # English, German, French, Spanish, Portuguese, Italian and Dutch; any clear beginning will do
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_FILLER = re.compile(
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
    r"|t|st|nd|rd|th|er|at|of|the|de|um|uhr|a|[年月日년월일]"
)
_MERIDIEM = r"\s*(?P<meridiem>[ap])\.?\s?m\b\.?"
_CLOCKS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?<![1+])(?P<hour>11?)[:h](?P<minute>11?)(?::(?P<second>11?)(?:[.,](?P<fraction>1+))?)?(?!1)"
        rf"(?:{_MERIDIEM})?",
        r"(?<=1[ T_])(?P<hour>11?)[.-](?P<minute>11)(?:[.-](?P<second>11)(?:[.,](?P<fraction>1+))?)?(?!1)"
        rf"(?:{_MERIDIEM})?",
        rf"(?<!1)(?P<hour>11?){_MERIDIEM}",
        r"(?<=1[ T_])(?P<hour>11)(?:(?P<minute>11)(?:(?P<second>11)(?:[.,](?P<fraction>1+))?)?)?(?!1)",
        r"\Z",
    )
]
_OFFSET = re.compile(
    r"(?P<inverted>\[?Etc/)?(?:(?:UTC|GMT) ?)?"
    r"(?P<sign>[-+−])(?P<zone_hour>11?)(?::?(?P<zone_minute>11))?(?!1)"
    r"(?: ?(?:\(.*\)|\[.*\]|[A-Z]{3,5}\b|ChST\b|(?<= )[-+]11(?:11)?(?!1)))?"
    r"(?: m=[-+]1+\.1+)?"  # Go's monotonic clock
)
_UTC = re.compile(r"(?<![^\W1])Z(?:\[.*\])")  # whatever zone the brackets name
_ZONE_NAME = re.compile(
    r"\b[A-Z][A-Za-z]+(?:/[A-Za-z_-]+)+|\b[ECMP]ST1[ECMP]DT\b"
    r"|(?<![^\W1])(?:[A-Z]{2,5}|[Zz]|utc|gmt)\b|\b[A-Z][a-z]+\b"
)
_US_RULES = {"EST1EDT": "EST5EDT", "CST1CDT": "CST6CDT", "MST1MDT": "MST7MDT", "PST1PDT": "PST8PDT"}
_TOKEN = re.compile(r"(?P<digits>1+)|(?P<word>[^\W1_]+)|[^-\s/.,:'’_–\[\]()]")

Span = tuple[int, int]


@dataclass(frozen=True)
class Spelling:
    """`spans` has the first byte and the length of each of `FIELDS`; the length is 0 where there is none."""

    spans: tuple[Span, ...]
    month: int  # if it is named, else 0
    loose: bool  # three numbers with no long year first: "day" and "month" are only the first and second
    meridiem: int  # 0 for none, 1 for AM, 2 for PM
    sign: int  # of the offset that is written in digits
    offset: int  # in minutes, of a zone whose name tells it
    zone: str | None  # None if the offset is known, "" if there is no zone, else the zone's name


def shape_of(cell: str) -> str:
    return cell.encode(errors="replace").translate(ONES).decode()


@lru_cache(maxsize=2**16)
def spelling_of(shape: str) -> Spelling | None:
    """Take a shape apart, or return None if it is no date."""
    if len(shape) <= LONGEST:
        for pattern in _CLOCKS:
            for clock in pattern.finditer(shape):
                if found := _around(clock, shape):
                    return found
    return None


def _around(clock: re.Match[str], shape: str) -> Spelling | None:
    """Read the zone after a time of day, and the date in what is left."""
    spans = {name: clock.span(name) for name in FIELDS if clock.groupdict().get(name)}
    rest, sign, offset = _without(shape, clock), 1, 0
    zone: str | None = ""
    if written := _OFFSET.search(rest, clock.end()):
        spans |= {name: written.span(name) for name in ("zone_hour", "zone_minute") if written[name]}
        east = (written["sign"] == "+") != bool(written["inverted"])  # Etc/GMT+3 is three hours behind
        rest, sign, zone = _without(rest, written), 1 if east else -1, None
    elif utc := _UTC.search(rest, clock.end()):
        rest, zone = _without(rest, utc), None
    else:
        names = _ZONE_NAME.finditer(rest, clock.end() if clock[0] else 0)
        if named := next((name for name in names if _is_zone(name[0], after_clock=bool(clock[0]))), None):
            rest, offset = _without(rest, named), FIXED.get(named[0].upper(), 0)
            zone = None if named[0].upper() in FIXED else _US_RULES.get(named[0], named[0])
    if (date := _date(rest)) is None:
        return None
    parts, month, loose = date
    plainly_a_clock = re.search("[:hm]", clock[0], re.IGNORECASE)  # else it may be a piece of the date
    if clock[0] and ("day" not in parts or (not plainly_a_clock and "1" in rest[clock.end() :])):
        return None
    spans |= parts
    in_bytes = [
        (len(shape[:start].encode()), end - start)
        for start, end in (spans.get(name, (0, 0)) for name in FIELDS)
    ]
    meridiem = " ap".index((clock.groupdict().get("meridiem") or " ").lower())
    return Spelling(tuple(in_bytes), month, loose, meridiem, sign, offset, zone)


def _is_zone(word: str, *, after_clock: bool) -> bool:
    other = month_named(word) or _FILLER.fullmatch(word.lower()) or word in ("AM", "PM")
    if word.istitle() and "/" not in word and len(word) > 1:  # such as Japan
        return after_clock and not other and is_zone_key(word)
    return word.upper() in FIXED or word in HOMES or (after_clock and not other)


def _without(text: str, match: re.Match[str]) -> str:
    return text[: match.start()] + " " * len(match[0]) + text[match.end() :]


def _date(text: str) -> tuple[dict[str, Span], int, bool] | None:
    """Return the spans of the year, month and day, the month if it is named, and whether it is loose."""
    if ":1" in text and "1111:11:11" not in text:  # only cameras put colons in a date
        return None
    numbers, months = [], []
    for token in _TOKEN.finditer(text):
        if token["digits"]:
            numbers.append(token.span())
        elif month := month_named(token[0]):
            months.append(month)
        elif not _FILLER.fullmatch(_unaccented(token[0])):
            return None
    lengths = "".join("s" if end - start <= 2 else str(end - start) for start, end in numbers)  # s: short
    if lengths == "8" and not months:
        start = numbers[0][0]
        numbers, lengths = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)], "4ss"
    if len(months) == 1:
        order = {"s4": "day year", "ss": "day year", "4s": "year day", "4": "year"}.get(lengths)
    else:
        order = {"4ss": "year month day", "4s": "year month"}.get(lengths)
    loose = not months and lengths in ("ss4", "sss") and text[numbers[2][0] :].startswith("11")
    if len(months) > 1 or not (order or loose):
        return None
    return dict(zip((order or "day month year").split(), numbers, strict=True)), sum(months), loose


def month_named(word: str) -> int:
    word = _unaccented(word)
    found = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 else 0


def _unaccented(word: str) -> str:
    letters = (c for c in unicodedata.normalize("NFD", word.lower()) if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", "".join(letters))
