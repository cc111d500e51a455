"""Logs as people have them give the same actions, and an ambiguous one gives an error that names the fix."""

import csv
import gzip
import io
import json
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tiptop_gpu import InputError
from tiptop_gpu.readers.actions.log import LogReader

USERS = ["ann", "bob", "cy", "dee"]
_rng = np.random.default_rng(0)
MOMENTS = [datetime(2024, 1, 13, 0, 5), datetime(2024, 3, 1, 12, 7)]
MOMENTS += [datetime(2024, 1, 14) + timedelta(minutes=int(m)) for m in _rng.integers(200 * 1440, size=14)]
ROWS = [(USERS[row % 4], f"post {row // 4}", moment) for row, moment in enumerate(MOMENTS)]
NAMES = ["user", "item", "time"]


def read(source, labels=USERS, **options):
    return LogReader(**options).read(source, labels)


def seconds(source, labels=USERS, **options):
    """Return each user's times, in seconds from the log's first."""
    log = read(source, labels, window=1, **options)
    times = np.round((log.actions.times - log.actions.times.min()) / log.window, 3)
    return [sorted(part.tolist()) for part in np.split(times, log.actions.indptr[1:-1])]


EXPECTED = [sorted((moment - MOMENTS[0]).total_seconds() for moment in MOMENTS[user::4]) for user in range(4)]


def table(rows, header=NAMES, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([header, *rows] if header else rows)
    return io.BytesIO(text.getvalue().encode())


def times(*cells, **options):
    found = seconds(table([(user, "x", cell) for user, cell in zip(USERS, cells, strict=False)]), **options)
    return [time for each in found for time in each]


def zoned(moment, zone):
    return moment.replace(tzinfo=UTC).astimezone(ZoneInfo(zone) if isinstance(zone, str) else zone)


def epoch(moment):
    return int(moment.replace(tzinfo=UTC).timestamp())


GERMAN = ["Januar", "Feb.", "März", "Apr.", "Mai", "Juni", "Juli", "Aug."]
SOME_ZONES = ["Europe/Istanbul", "Asia/Kathmandu", "America/Sao_Paulo", "Europe/Berlin"]
ODD_ZONES = ["US/Eastern", "Etc/GMT+3", "Etc/UTC", "Japan", "EST5EDT", "America/Port-au-Prince", "Etc/GMT-10"]
ODD_ZONES += ["America/Argentina/Buenos_Aires"]
PATTERNS = """
%Y-%m-%d %H:%M:%S|%Y-%m-%dT%H:%M:%S.%fZ|%Y/%m/%d %H:%M|%Y.%m.%d %H.%M.%S|%Y%m%dT%H%M%SZ|%Y%m%d%H%M%S
%d/%m/%Y %H:%M|%m/%d/%Y %I:%M:%S %p|%d.%m.%Y, %H:%M|%d-%m-%y %H:%M|%m/%d/%y %I:%M%p|%H:%M %d/%m/%Y
%d %B %Y %H:%M|%b %d, %Y at %I:%M %p|%d-%b-%y %H:%M|%A, %B %dth, %Y %I:%M %p|%Y年%m月%d日 %H:%M
%a, %d %b %Y %H:%M:%S GMT|%a %b %d %H:%M:%S +0000 %Y|%d/%b/%Y:%H:%M:%S -0700|%Y-%m-%d %H:%M:%S,000
%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)|%Y-%m-%d %H:%M IST|%Y-%m-%d_%H-%M-%S
%Y:%m:%d %H:%M:%S|%Y %m %d %H%M
"""
SPELLINGS = {
    **{
        each: lambda t, each=each: t.strftime(each) for each in PATTERNS.strip().replace("\n", "|").split("|")
    },
    "no padding": lambda t: f"{t.month}/{t.day}/{t.year} {t.hour}:{t.minute:02}",
    "German": lambda t: f"{t.day}. {GERMAN[t.month - 1]} {t:%Y %H:%M}",
    "many offsets": lambda t: zoned(t, timezone(timedelta(minutes=45 * (t.minute % 17 - 8)))).isoformat(),
    "short offsets": lambda t: f"{zoned(t, 'Europe/Berlin'):%F %T%z}"[:-2],
    "abbreviations": lambda t: f"{zoned(t, 'America/New_York'):%a %b %d %T %Z %Y}",
    "zone names": lambda t: f"{zoned(t, 'Europe/Berlin'):%F %T} Europe/Berlin",
    "Java": lambda t: (
        f"{t:%FT%T}Z[UTC]" if t.minute % 2 else f"{zoned(t, 'Asia/Tokyo').isoformat()}[Asia/Tokyo]"
    ),
    "Go": lambda t: f"{zoned(t, SOME_ZONES[t.minute % 4]):%F %T %z %Z}" + " m=+0.25" * (t.day % 2),
    "any zone's name": lambda t: f"{zoned(t, zone := ODD_ZONES[MOMENTS.index(t) % 8]):%F %T} {zone}",
    "zones in brackets": lambda t: f"{zoned(t, zone := ODD_ZONES[MOMENTS.index(t) % 8]):%FT%T}[{zone}]",
    ".NET ticks": lambda t: (t - datetime.min) // timedelta(microseconds=1) * 10,
    "Windows file times": lambda t: (t - datetime(1601, 1, 1)) // timedelta(microseconds=1) * 10,
    "WebKit": lambda t: (t - datetime(1601, 1, 1)) // timedelta(microseconds=1),
    "compact milliseconds": lambda t: f"{t:%Y%m%d%H%M%S}250",
    "seconds": epoch,
    "float seconds": lambda t: epoch(t) + 0.25,
    "milliseconds": lambda t: epoch(t) * 1000,
    "nanoseconds": lambda t: epoch(t) * 10**9,
    "seconds and milliseconds": lambda t: epoch(t) * 1000 ** (t.minute % 2),
    "seconds and dates": lambda t: epoch(t) if t.minute % 2 else f"{t:%F %T}Z",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_gives_the_same_times(name):
    rows = [(user, item, SPELLINGS[name](moment)) for user, item, moment in ROWS]
    assert seconds(table(rows)) == seconds(table(rows, None)) == seconds(rows) == EXPECTED


def test_excel_serials_are_days():
    rows = [(user, item, epoch(moment) / 86_400 + 25_569) for user, item, moment in ROWS]
    assert seconds(table(rows), time_format="excel") == EXPECTED
    log = read(table(rows), window="36h")
    assert np.ptp(log.actions.times) / log.window == pytest.approx(
        (max(MOMENTS) - MOMENTS[0]) / timedelta(hours=36)
    )


def frame():
    return pd.DataFrame(ROWS, columns=NAMES)


SOURCES = {
    "pandas": frame,
    "pandas, zoned": lambda: frame().assign(time=lambda f: f.time.dt.tz_localize("UTC").dt.tz_convert("CET")),
    "pandas, indexed by time": lambda: frame().set_index("time"),
    "pandas, categories": lambda: frame().astype({"user": "category", "item": "category"}),
    "pandas, durations": lambda: frame().assign(time=lambda f: f.time - f.time.min()),
    "polars": lambda: pl.DataFrame(ROWS, schema=NAMES, orient="row"),
    "arrow": lambda: pa.Table.from_pandas(frame()),
    "tuples": lambda: ROWS,
    "tuples, zoned": lambda: [(u, i, zoned(t, "Asia/Tokyo" if t.minute % 2 else UTC)) for u, i, t in ROWS],
    "tuples of NumPy's dates": lambda: [(u, i, np.datetime64(t)) for u, i, t in ROWS],
    "records": lambda: frame().to_dict("records"),
    "columns": lambda: {name: frame()[name].to_numpy() for name in NAMES},
    "parquet": lambda: io.BytesIO(frame().to_parquet()),
    "JSON lines": lambda: io.BytesIO(
        frame().to_json(orient="records", lines=True, date_format="iso").encode()
    ),
    "JSON": lambda: io.BytesIO(json.dumps(frame().to_dict("records"), default=str).encode()),
    "gzip": lambda: io.BytesIO(gzip.compress(table(ROWS).read())),
    "tabs": lambda: table(ROWS, delimiter="\t"),
    "title": lambda: io.BytesIO(b"Shares in 2024\n\n" + table(ROWS, delimiter=";").read()),
    "row numbers": lambda: io.BytesIO(frame().to_csv().encode()),
    "other order and names": lambda: table([row[::-1] for row in ROWS], ["Created At", "post_id", "User ID"]),
    "other order, no header": lambda: table([(i, t, u) for u, i, t in ROWS], None),
    "unknown names": lambda: table([(t, i, u) for u, i, t in ROWS], ["wann", "was", "wer"]),
    "more columns": lambda: table([("like", *row, 3) for row in ROWS], ["action", "actor", "url", "ts", "n"]),
    "date and time apart": lambda: table(
        [(u, i, t.date(), t.time()) for u, i, t in ROWS], [*NAMES[:2], "date", "time"]
    ),
    "date in parts": lambda: table(
        [(u, i, t.day, t.month, t.year, t.hour, t.minute) for u, i, t in ROWS],
        ["userID", "movieID", "date_day", "date_month", "date_year", "date_hour", "date_minute"],
    ),
    "month names and a clock": lambda: table(
        [(f"{t:%y}", f"{t:%b}", t.day, t.time(), u, i) for u, i, t in ROWS],
        ["yr", "month", "day", "time", *NAMES[:2]],
    ),
    "date, hour and minute": lambda: pd.DataFrame(
        [(u, i, t.date(), t.hour, t.minute) for u, i, t in ROWS],
        columns=[*NAMES[:2], "date", "hour", "minute"],
    ),
    "day of the year": lambda: table(
        [(u, i, t.year, f"{t:%j}", t.time()) for u, i, t in ROWS],
        [*NAMES[:2], "year", "day_of_year", "clock"],
    ),
    "counted days": lambda: table(
        [(u, i, int(f"{t:%j}"), t.hour, t.minute) for u, i, t in ROWS], [*NAMES[:2], "day", "hour", "minute"]
    ),
    "a whole time beside its parts": lambda: table(
        [(*row, 1999, 1) for row in ROWS], [*NAMES, "year", "month"]
    ),
    "spaces": lambda: io.BytesIO("".join(f"{u} {i[-1]} {t}\n" for u, i, t in ROWS).encode()),
    "repeats and strangers": lambda: [
        *((u, i, t + timedelta(1)) for u, i, t in ROWS),
        ("zed", "x", MOMENTS[3]),
        *ROWS,
    ],
}


@pytest.mark.parametrize("name", SOURCES)
def test_each_source_gives_the_same_actions(name):
    assert seconds(SOURCES[name]()) == EXPECTED


def test_a_workbook(tmp_path):
    frame().to_excel(tmp_path / "log.xlsx", index=False)
    assert seconds(tmp_path / "log.xlsx") == EXPECTED


def test_the_notes_count_what_was_left_out():
    notes = "\n".join(read(SOURCES["repeats and strangers"]()).notes)
    assert "1 row left out, by 1 user not in the network: 'zed'" in notes
    assert "16 rows with the same user and item" in notes


@pytest.mark.parametrize("labels", [[3, 10], ["3", "10"]])
@pytest.mark.parametrize("users", [(3, 10), ("3", "10"), (3.0, 10.0), (3, "10")])
def test_integers_and_their_text_are_the_same_user(labels, users):
    assert seconds([(users[0], "x", 5), (users[1], "x", 7)], labels) == [[0], [2]]


def test_columns_of_numbers_are_told_apart_or_named():
    rows = [(1_700_000_000 + 9 * user, 500, user) for user in range(3)]
    assert seconds(table(rows, None), range(3)) == [[0], [9], [18]]
    rows = [(user, 48_000_000 + 9 * user, 1) for user in range(3)]
    assert seconds(table(rows, None), range(3)) == [[0], [9], [18]]
    with pytest.raises(InputError, match=r"is the time.*columns="):  # a long id, or one moment?
        read([(user, 1_700_000_000, user) for user in range(3)], range(3))
    rows = [(9 * user, 1, user) for user in range(3)]
    assert seconds(table(rows, None), range(3), columns=(2, 1, 0)) == [[0], [9], [18]]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["01/02/2024", "02/02/2024"], {"time_format": "day-first"}, [0, 86_400]),
        (["01/02/2024", "02/02/2024"], {"time_format": "month-first"}, [0, 31 * 86_400]),
        (["24-01-15", "24-01-16"], {"time_format": "year-first"}, [0, 86_400]),
        (["01/01/2024", "02/02/2024"], {}, [0, 32 * 86_400]),
        (["31/12/99", "01/01/00"], {}, [0, 86_400]),
        (["2024 01 05", "2024 01 06 01"], {}, [0, 90_000]),
        (["1 Jan 2024 12:30 AM", "1 Jan 2024 12 p.m."], {}, [0, 41_400]),
        (["2024-01-01 23:59:59.5", "2024-01-01 24:00", "2024-01-02T00:00:00.025"], {}, [0, 0.5, 0.525]),
        (["2024-07-01 12:00", "2024-07-01 12:00Z"], {"timezone": "Europe/Berlin"}, [0, 7200]),
        (["2024-10-27 01:30 BST", "2024-10-27 01:30 GMT"], {"timezone": "Europe/London"}, [0, 3600]),
        (["09:15", "10:00"], {"time_format": "%H:%M"}, [0, 2700]),
        (["2", "3,5"], {"time_format": "hours"}, [0, 5400]),
        (["-1", "0.5"], {}, [0, 1.5]),
        (["2024-01-01 08:00 PST", "2024-01-01 01:00Z"], {"timezone": "Asia/Manila"}, [0, 3600]),
        (["2024-01-01 08:00 PST", "2024-01-01 17:00Z"], {"timezone": "Europe/Berlin"}, [0, 3600]),
        (["2024-07-01 08:00 PST", "2024-07-01 17:00Z"], {}, [0, 3600]),
        (["2013-06-01 04:00 MSK", "2013-06-01 01:00Z"], {}, [0, 3600]),
        (["2014-10-25 12:00 MSK", "2014-10-26 12:00 MSK"], {}, [0, 25 * 3600]),
        (["2016-01-01 08:30 KST", "2016-01-01 01:00Z"], {"timezone": "Asia/Pyongyang"}, [0, 3600]),
        (["2024-11-03 01:30 EDT", "2024-11-03 01:30 EST"], {}, [0, 3600]),
        (["2024013123", "2024020101"], {}, [0, 7200]),
        (["2024013123", "2024020101"], {"time_format": "seconds"}, [0, 6978]),
        (["202312", "202401"], {}, [0, 31 * 86_400]),
        (["638423226000000000", "638423226010000000"], {"time_format": "nanoseconds"}, [0, 0.01]),
        (["1", "NA", "3"], {}, [0, 2]),
        (["1", "99", "3", ""], {"missing": [99, ""]}, [0, 2]),
        (["2024-01-01", "never", "2024-01-02"], {}, [0, 86_400]),
        ([date(2024, 2, 28), date(2024, 3, 1)], {}, [0, 2 * 86_400]),
    ],
)
def test_the_right_value(cells, options, expected):
    assert times(*cells, **options) == expected


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (
            ["03/03/2024", "01/02/2024"],
            {},
            "line 3: '01/02/2024' is an ambiguous.*02-01 or 2024-01-02.*time_format",
        ),
        (["24-01-15", "24-01-16"], {}, "line 2.*ambiguous.*'year-first'"),
        (["13/01/2024", "01/14/2024"], {}, "mix two orders.*line 3.*line 2"),
        (["13/01/2024"], {"time_format": "month-first"}, "line 2.*no day.*month-first"),
        (["2024-01-01", "2023-02-29"], {}, "line 3.*no day"),
        (["2024-01-01", "0001-01-01"], {}, "line 3.*no day"),
        (["2024-01-01 25:00"], {}, "line 2.*time of day"),
        (["2024-01-01 10:00Z", "2024-01-01 10:00"], {}, "line 3.*no time zone.*ambiguous.*timezone="),
        (["2024-01-01 10:00Z", "2024-01-01 10:00 CST"], {}, "line 3.*CST.*timezone="),
        (["2024-01-01 10:00 IST"], {"timezone": "America/Chicago"}, "line 2.*IST.*CST"),
        (["2024-10-27 02:30"], {"timezone": "Europe/Berlin"}, "line 2.*ambiguous.*offset"),
        (["2024-01-01", "yesterday"], {}, "line 3: 'yesterday' is not a time"),
        (["2024-01-01", "Jan 5 10:00"], {}, "line 3.*not a time"),
        (["2024-01-01", "Jan 5 10.30"], {}, "line 3.*not a time"),
        (["10:11:12"], {}, "line 2.*not a time"),
        (["2024-01-01", "7"], {}, "line 3.*plain number among dates"),
        (["1704103200", "2024-01-01 10:00"], {}, "line 3.*no time zone.*timezone="),
        (["1", "nan"], {}, "line 3.*not a time"),
        (["1", ""], {}, "line 3 has no time"),
        (["NA", "1", "soon"], {}, "line 4"),
        (["1", "NA"], {"missing": False}, "line 3"),
        (["NA"], {}, "no actions"),
        (["1"], {"missing": {}}, "missing must be"),
        (["1"], {"time_format": "ticks"}, "line 2.*out of range"),
        (["1.70407E+09"], {}, "line 2.*rounded"),
        (["1"], {"time_format": "iso"}, "time_format must be"),
        (["1"], {"timezone": "Mars/Olympus"}, "Mars/Olympus"),
        (["1"], {"columns": ["user", "item", "date"]}, "no column 'date'"),
    ],
)
def test_a_doubtful_time_is_refused(cells, options, message):
    with pytest.raises(InputError, match=message):
        times(*cells, **options)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "empty"),
        (table([]), "empty"),
        ([("ann", "x")], "needs a user, an item and a time"),
        ([("zed", "x", 1)], "no user.*'zed'.*'ann'"),
        ([("ann", 7, "2024-W05-3")], "row 1: '2024-W05-3' is not a time"),
        ([("ann", None, 1)], "row 1 has no item"),
        (pd.DataFrame({"user": ["ann"], "item": [1], "time": pd.to_datetime([None])}), "row 1 has no time"),
        (
            table([("ann", "x", "y", 1)], ["user", "post", "video", "time"]),
            "the item.*'post', 'video'.*columns=",
        ),
    ],
)
def test_a_bad_table_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


@pytest.mark.parametrize(
    "window", [5400, "5400", "90min", "90 m", "1.5 hours", timedelta(minutes=90), np.timedelta64(90, "m")]
)
def test_a_window_in_any_unit(window):
    assert read(ROWS, window=window).window == 5400e9


@pytest.mark.parametrize("window", [0, -1, float("nan"), True, "soon", "3 months", "1h"])
def test_a_window_that_does_not_fit(window):
    with pytest.raises(InputError, match="window"):
        read([("ann", "x", 1)], window=window)
