"""The column names that people use, spelled as `table.plain` leaves them."""

import re
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import cache, lru_cache

from tiptop_gpu.readers.table import plain
from tiptop_gpu.support.wording import shown

PROBABILITY = ("p", "prob", "probability")
WEIGHT = ("weight", "weights")
PLACEHOLDERS = (
    *("NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N", "-", "?"),
    *("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"),
)  # cells that stand for no value
_LONGEST_NAME = 60
_NOUN = r"(?:node|vertex|user|account|person)?(?:id|name|label)?"
_SOURCE = re.compile(
    rf"(?:source|src|from|sender|origin|start|influencer){_NOUN}|(?:node|id)(?:from|source)"
    r"|orige[nm]|fuente|quelle|ursprung|sorgente|zdroj|источник"
)
_TARGET = re.compile(
    rf"(?:target|tgt|trg|dst|dest|destination|to|receiver|recipient|end|influenced){_NOUN}|(?:node|id)(?:to|target)"
    r"|cible|destino|destinazione|ziel|cíl|цель"
)
_NODE = re.compile(
    r"(?:node|vertex|user|account|person|people|actor|author|member|customer|employee|screen|id|name|label|key"
    r"|handle|follower|followee|followed|following|follows|friend|ego|alter|parent|child|head|tail|seed|seeds"
    r"|caller|callee|citing|cited|retweeter|retweeted|mentor|mentee|referrer|referred|character|protein|gene"
    r"|mentions|friends|col|column|var|left|right)(?:id|name)?[12abij]?|[vx][12]|[uvij]"
)
_NOMINATION = (
    r"(?:(?:best|close|top|my)?(?:friend|alter|nom|nomin(?:ee|ation|ated)|pick|choice|contact|advis[eo]r|advice"
    r"|peer|confidant|neighbou?r|target|follow(?:s|ing|ee|er)|amig[oa]|amie?|freund)s?(?:id|name)?)"
)
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth".split()  # noqa: SIM905
_TIE = (
    r"(?:is|has|are)?(?:tie|tied|edge|link(?:ed)?|arc|connect(?:ed|ion)|adjacent|nominated"
    r"|weights?)(?:present|exists)?"
)
_EGO, _ALTER = r"(?:ego|respondent|nominator|chooser)", r"(?:alter|nominee|nominated|nomination|chosen)"
_ATTENTION = (  # kinds of tie whose source attends to its target
    r"(?:retweet|repl(?:y|ies|ied)|mention|quot|follow|subscrib|re(?:post|shar|blog)|comment|like)\w{0,20}"
)
_TITLE_WORDS = {"network", "graph", "list", "data", "edges", "links", "count"}  # as in "Follower network"
_AUTOMATIC = re.compile(r"(?:column|col|[vxfc])?[0-9]")
_ROW_NUMBER = re.compile(r"|#|unnamed0|index|level0|edgeid|row|rowid|no|nr")


class Side(IntEnum):
    """What a column's name says of its accounts. Of two columns, the higher holds the followers."""

    FOLLOWED = -3  # followee, retweeted_user, subscribed_to
    OBJECT = -2  # follows, following: the followed, unless the other column is more surely so
    PUBLISHER = -1  # channel, author: the likely other end, though no evidence of following in itself
    NEUTRAL = 0
    ACTOR = 2  # retweeting_user
    FOLLOWER = 3  # follower, subscriber, retweeted_by


_VERB = r"(?:follow|subscrib|retweet|reshar|shar|repost|reblogg?|repinn|retoot|boost|forward|rt)"  # the stem
_FILLER = (  # words around the one that tells the side
    r"(?:user|account|acct|node|vertex|person|member|profile|status(?=user)|screen|display|twitter|author"
    r"|channel|creator|page|artist|influencer|source|src|target|dst|handle|login|email|url|name|(?:[gu]?u)?id"
    r"|key|pk|fk|the|whom|who|is|was|has|being|list)s?"
)
_SIDES = {
    Side.FOLLOWER: rf"{_VERB}(?:ers?|edby)|followfrom|fans?|influences"
    r"|seguidor(?:a|es)?|suscriptor|abonnent|abonnée?|suiveur|volger|подписчик|粉丝",
    Side.FOLLOWED: rf"{_VERB}(?:ees?|ed(?:to|from)?|(?:e?s?|ing)to|(?:er|e)?s?of|ingfrom)|fanof|influencedby"
    r"|original(?:poster|tweeter)?|seguido|suivi|gefolgt",
    Side.OBJECT: rf"follow(?:ings?)?|{_VERB}e?s|subscriptions?"
    r"|sigue|siguiendo|folgt|volgt|abonnements?|подписк[аи]",
    Side.ACTOR: rf"{_VERB}ing",
    Side.PUBLISHER: r"channel|creator|author|publisher|poster|tweeter|streamer|leader|celebrity|idol"
    r"|influencer|artist|page",
}


@lru_cache(maxsize=4096)
def side(name: str) -> Side:
    spelled = plain(name)
    if len(spelled) > _LONGEST_NAME or not spelled.isalpha():
        return Side.NEUTRAL
    if is_target(name) or (is_source(name) and not spelled.startswith("influencer")):
        return Side.NEUTRAL  # as the pattern would find, which takes 10 ms to compile
    found = _sides_pattern().fullmatch(spelled)
    return Side[found.lastgroup] if found and found.lastgroup else Side.NEUTRAL


@cache
def _sides_pattern() -> re.Pattern[str]:
    sides = "|".join(f"(?P<{found.name}>{words})" for found, words in _SIDES.items())
    return re.compile(rf"(?:{_FILLER}){{0,3}}(?:{sides})(?:{_FILLER}){{0,4}}")


def is_plain_account(name: str) -> bool:
    """Tell whether this is a name such as user_screen_name, which says only that it holds accounts."""
    return len(name) <= _LONGEST_NAME and bool(re.fullmatch(rf"(?:{_FILLER}){{1,4}}", plain(name)))


def is_following(name: str) -> bool:
    """Tell whether this is a form of "follow" or of a verb like it, which a label hardly is."""
    return abs(side(name)) >= Side.ACTOR and bool(
        re.search(r"follow|subscri|re(?:tweet|shar|post|blog)|fanid|original.", plain(name))
    )


def is_attention(kind: str) -> bool:
    """Tell whether this is a kind of tie such as Retweet or Replies to."""
    return bool(re.fullmatch(_ATTENTION, plain(kind))) and not plain(kind).endswith("by")


def following_notes(kinds: Iterable[str]) -> list[str]:
    """Point out rows whose kind is FOLLOWS or the like. Only column names turn the rows."""
    found = [
        kind
        for kind in kinds
        if (is_following(kind) and side(kind) < Side.NEUTRAL) or (is_attention(kind) and side(kind) <= 0)
    ]
    hint = "if that means that the source follows the target, pass reverse=True (--reverse)"
    return [f"some rows are of the kind {shown(kind)}: {hint}" for kind in found[:1]]


def follower_first(first: str, second: str) -> bool | None:
    """Tell which of two columns follows the other, or None if their names do not say."""
    if {plain(first), plain(second)} & _TITLE_WORDS:
        return None
    one, other = side(first), side(second)
    return None if one == other or max(abs(one), abs(other)) < Side.ACTOR else one > other


def is_source(name: str) -> bool:
    return bool(_SOURCE.fullmatch(plain(name))) or ":START_ID" in name  # Neo4j's, with any id space


def is_target(name: str) -> bool:
    return bool(_TARGET.fullmatch(plain(name))) or ":END_ID" in name


def is_node(name: str) -> bool:
    """Tell whether a column of this name is likely to hold labels."""
    return is_source(name) or is_target(name) or bool(_NODE.fullmatch(plain(name)) or side(name))


def are_ends(first: str, second: str) -> bool:
    """Tell whether these names say that their columns are the two ends of a tie."""
    sided = any(is_source(one) and is_target(other) for one, other in ((first, second), (second, first)))
    paired = are_twins(first, second) and is_node(first) and not is_automatic(first)
    return (
        sided or paired or follower_first(first, second) is not None or ego_first(first, second) is not None
    )


def are_twins(first: str, second: str) -> bool:
    """Tell whether these are names such as node_i and node_j."""
    one, other = plain(first), plain(second)
    return one[:-1] == other[:-1] and one[-1:] + other[-1:] in ("12", "ab", "ij")


def ego_first(first: str, second: str) -> bool | None:
    """Tell which of two columns holds those who named the others in a survey, or None if neither does."""
    for one, other in ((first, second), (second, first)):
        if re.fullmatch(_EGO + _NOUN, plain(one)) and re.fullmatch(_ALTER + _NOUN, plain(other)):
            return one == first
    return None


def numbered_series(names: Sequence[str]) -> dict[str, list[int]]:
    """Find columns such as friend1 and friend2, or 1st choice and 2nd choice, by what their names share."""
    found: dict[str, list[tuple[int, int]]] = {}
    for index, name in enumerate(names):
        name = re.sub("|".join(_ORDINALS), lambda word: str(_ORDINALS.index(word[0]) + 1), name.lower())
        if parts := re.fullmatch(r"(.*?)([0-9]{1,4})(?:st|nd|rd|th)?([^0-9]*)", name[-2 * _LONGEST_NAME :]):
            stem = re.sub(r"[\W_]+", " ", f"{parts[1]} {parts[3]}").strip()
            found.setdefault(plain(stem) if is_nomination(stem) else stem, []).append((int(parts[2]), index))
        elif is_nomination(stem := re.sub(r"[\W_][a-j]$", "", name)):  # friend_a, or friend over and over
            found.setdefault(plain(stem), []).append((0, index))
    return {
        stem: [index for _, index in sorted(series)]
        for stem, series in found.items()
        if stem and len(series) > 1 and (len(dict(series)) == len(series) or is_nomination(stem))
    }


def is_nomination(stem: str) -> bool:
    return bool(re.fullmatch(_NOMINATION, plain(stem)))


def is_tie(name: str) -> bool:
    """Tell whether a column of this name says if, or how strongly, a row's ends are tied."""
    ends_in_tie = re.search(r"(?:[\W_][Tt]ie|[a-z]Tie|^[Tt]ie[\W_].*)$", name)
    return bool(ends_in_tie or re.fullmatch(_TIE, plain(name)))


def is_value(name: str) -> bool:
    return plain(name) in PROBABILITY + WEIGHT


def is_total(name: str) -> bool:
    return plain(name) in ("total", "totals", "sum", "grandtotal", "subtotal")


def is_automatic(name: str) -> bool:
    """Tell whether this is what R, Polars or NumPy calls a column that was given no name."""
    return bool(_AUTOMATIC.fullmatch(plain(name)))


def is_row_number(name: str) -> bool:
    """Tell whether this is what pandas, R or a database calls the column that numbers the rows."""
    return bool(_ROW_NUMBER.fullmatch(plain(name)))
