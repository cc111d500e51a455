"""A log that would be misread gets its right reading, or an error whose advice then gives that."""

import io

import numpy as np
import pandas as pd
import pytest

import tiptop_gpu as tt
from tiptop_gpu.readers.actions.log import LogReader

ARCS = [(11, 12), (11, 13), (12, 14), (13, 14), (14, 15)]
USERS = [11, 12, 13, 14, 15]


def read(text, **options):
    source = io.BytesIO(text.replace("|", "\n").encode()) if isinstance(text, str) else text
    return LogReader(**options).read(source, USERS)


def order(log):
    """Return each item's users in order of time, with a set for those that tie."""
    actions = log.actions
    rows = pd.DataFrame({"user": np.repeat(USERS, np.diff(actions.indptr)), "time": actions.times})
    return sorted(
        [sorted(tied) for _, tied in each.groupby("time").user] for _, each in rows.groupby(actions.items)
    )


TWO_ITEMS = [[[11], [12], [14]], [[11], [13]]]
RETWEETS = "{}|1,11,1,{none}|2,12,2,1|3,14,3,1|4,11,4,{none}|5,13,5,4"


@pytest.mark.parametrize(
    "text",
    [
        "user,item,time|11,caf\u00e9,1|12,cafe\u0301,2|14,caf\u00e9,3|11,tea,1|13,tea,2",
        "user,item,time|11,a b,1|12,a\u00a0b,2|14,a b,3|11,@tea,1|13,Tea,2",
        "user,item,time|11,7,1|12,7.0,2|14,7,3|11,8.0,1|13,8,2",
        RETWEETS.format("tweet_id,user_id,created_at,retweeted_tweet_id", none=""),
        RETWEETS.format("id,author,time,retweeted_status.id", none="NA"),
        RETWEETS.format("post_id,user,time,original_post_id", none="0"),
        pd.read_csv(io.StringIO(RETWEETS.format("id,user,time,repost_of", none="").replace("|", "\n"))),
        "user,post_id,time,original_url|11,a,1,x|12,a,2,x|14,a,3,x|11,b,1,x|13,b,2,x",
        "user,item,step,year,month|11,a,1,1990,5|12,a,2,1980,1|14,a,3,1970,1|11,b,1,1990,5|13,b,2,1960,3",
        "id,user,time,parent_id|1,11,1,|2,12,2,1|3,14,3,2|4,11,4,|5,13,5,4",
        "id,user,time,retweet_id|0,11,1,|2,12,2,0|3,14,3,0|4,11,4,|5,13,5,4",
        "retweet_id,user,time,tweet_id|1,11,1,7|2,12,2,7|3,14,3,7|4,11,4,8|5,13,5,8",
        "user,item,week,day|11,a,1,7|12,a,2,1|14,a,2,2|11,b,1,2|13,b,3,1",
        "user,item,date,hour|11,a,20240101,9|12,a,20240101,10|14,a,20240102,1|11,b,20240101,0|13,b,20240101,5",
        "user,item,day,month,year|11,a,9,12,2008|12,a,2,1,2009|14,a,1,2,2009|11,b,1,6,2009|13,b,1,7,2009",
        "user,item,year,month|11,a,2008,12|12,a,2009,1|14,a,2009,2|11,b,2009,6|13,b,2010,6",
        "user,item,year,week|11,a,2020,52|12,a,2020,53|14,a,2021,1|11,b,2009,W06|13,b,2010,W05",
        "user,item,year,quarter|11,a,2008,Q4|12,a,2009,Q1|14,a,2009,Q2|11,b,2009,Q3|13,b,2010,Q1",
        "user,item,month,day|11,a,1,31|12,a,2,29|14,a,3,1|11,b,6,1|13,b,7,1",
        "user,item,date,hour|11,a,2024-01-01,9|12,a,2024-01-01,10|14,a,2024-01-02,1|11,b,2024-01-01,0|13,b,2024-01-01,5",
        "id,village,toa|11,1,1|12,1,2|13,1,NA|14,1,3|15,1,|11,2,1|13,2,2",
        pd.DataFrame({"id": [11, 12, 13, 14, 11, 13], "v": [1, 1, 1, 1, 2, 2], "toa": [1, 2, None, 3, 1, 2]}),
    ],
)
def test_the_right_reading(text):
    assert order(read(text)) == TWO_ITEMS


def test_iso_weeks_start_on_their_mondays():
    log = read("user,item,year,week|11,a,2020,1|12,a,2020,53|13,a,2021,1|14,a,2027,1")
    mondays = pd.to_datetime(["2019-12-30", "2020-12-28", "2021-01-04", "2027-01-04"])
    assert (log.actions.times / 86_400e9).tolist() == (mondays - mondays[0]).days.tolist()


@pytest.mark.parametrize(
    ("text", "message", "advised"),
    [
        (
            "post_id,user,time,thing|1,11,1,a|2,12,2,a|3,14,3,a|4,11,1,b|5,13,2,b",
            "no item has more than one user.*'thing'.*columns=",
            {"columns": ["user", "thing", "time"]},
        ),
        (
            "author,item,time,by|11,a,1,11|11,a,2,12|11,a,3,14|11,b,1,11|11,b,2,13",
            "no item has more than one user.*'by'.*columns=",
            {"columns": ["by", "item", "time"]},
        ),
        (
            "user,item,created,seen|11,a,1,1|12,a,1,2|14,a,1,3|11,b,2,2|13,b,2,3",
            "all actions on an item have one time.*'seen'.*columns=",
            {"columns": ["user", "item", "seen"]},
        ),
        (
            "user,item,date,time|11,a,2024-01-01,9|12,a,2024-01-01,10|14,a,2024-01-02,1|11,b,2024-01-01,0|13,b,2024-01-01,5",
            "only 5 values.*'date' has dates.*columns=",
            {"columns": ["user", "item", "date", "time"]},
        ),
        (
            "user,item,rating|11,a,1|12,a,2|14,a,5|11,b,1|13,b,4",
            "'rating' is an amount.*columns=",
            {"columns": ["user", "item", "rating"]},
        ),
        (
            "11,a,2008,12,9|12,a,2009,1,2|14,a,2009,2,1|11,b,2009,6,1|13,b,2009,7,1",
            "columns=",
            {"columns": [0, 1, 2, 3, 4]},
        ),
        ("user,item,time|11,a,1|12,a,2|13,a,|14,a,3|11,b,1|13,b,2", "missing=''", {"missing": ""}),
        ("user,item,time|11,a,1|12,a,2|13,a,no|14,a,3|11,b,1|13,b,2", "missing=", {"missing": "no"}),
        (
            "user,item,time|11,a,2312312359|12,a,2401010001|14,a,2401010930|11,b,2402011200|13,b,2402011315",
            "time_format='%y%m%d%H%M'",
            {"time_format": "%y%m%d%H%M"},
        ),
    ],
)
def test_an_errors_advice_gives_the_right_reading(text, message, advised):
    with pytest.raises(tt.InputError, match=message):
        read(text)
    assert order(read(text, **advised)) == TWO_ITEMS


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("user,item,time|11,1.29403E+18,1|12,1.29511E+18,2", "lost its last digits"),
        (pd.DataFrame({"user": [11, 12], "item": [1.29403e18, 1.29511e18], "time": [1, 2]}), "lost its last"),
        (
            pd.DataFrame({"id": [1, 2], "user": [11, 12], "time": [1, 2], "retweeted_id": [None, 1.3e18]}),
            "lost",
        ),
        ("user,item,day,month,year|11,a,30,2,2009", "line 2: year 2009, month 2, day 30 is no day"),
        ("user,item,day,month,year|11,a,3,Smarch,2009", "line 2: 'Smarch' is no month"),
    ],
)
def test_what_cannot_be_read_is_refused(source, message):
    with pytest.raises(tt.InputError, match=message):
        read(source)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (
            "user,item,step,joined|11,a,0,2020-01-01|12,a,1,2020-01-02",
            "only 2 values, and are read as steps",
        ),
        ("11,a,3.5|12,a,5", "If they are ratings"),
        ("user,item,time|11,Tea,1|12,tea,2|13,tea,3", "several spellings, each read as an item"),
        ("user,item,time|11,NA,1|12,NA,2", "read as items, not as missing values"),
        ("user,item,time|11,a,1|12,b,2|13,c,3", "no item has more than one user"),
        ("user,item,time|11,a,2024-01-01 10:00 PST|12,a,2024-01-01 10:00Z", "PST is read as in America/Los_"),
    ],
)
def test_what_may_be_meant_loads_with_a_note(text, note):
    assert note in "\n".join(read(text).notes)


def test_a_log_that_runs_against_the_arcs_is_refused():
    rows = [(user, item, -user) for item in range(3) for user in (11, 12, 14)]
    with pytest.raises(tt.InputError, match=r"6 would if the arcs ran the other way.*reverse=True"):
        tt.learn(ARCS, rows)
    assert tt.learn(tt.load(ARCS, reverse=True), rows).explained == 6


def test_the_command_takes_the_advised_flags(command, tmp_path):
    (edges := tmp_path / "edges.csv").write_text("source,target\n11,12\n12,14\n")
    (log := tmp_path / "log.csv").write_text(
        "user,item,d,t\n11,a,2024-01-01,930\n12,a,2024-01-01,1015\n14,a,,\n"
    )
    flags = "--log-columns", "user,item,d,t", "--log-missing", ""
    code, out, _ = command("learn", edges, "--log", log, *flags)
    assert code == 0 and "half come within 45 minutes" in out


@pytest.mark.filterwarnings("ignore::tiptop_gpu.TipTopWarning")
@pytest.mark.parametrize(
    ("name", "figure", "value"),
    [
        ("log-date-parts.tsv", "explained", 4),
        ("log-item-spelling.csv", "items", 2),
        ("log-retweet.csv", "items", 3),
        ("log-never.csv", "actions", 3),
    ],
)
def test_the_logs_among_the_surveys(graphs, name, figure, value):
    folder = graphs.parent / "surveys"
    assert getattr(tt.learn(folder / "net-ids.csv", folder / name), figure) == value
    with pytest.raises(tt.InputError, match="lost its last digits"):
        tt.learn(folder / "net-ids.csv", folder / "log-rounded-item.csv")
