"""Whether each call is expected, waiting, alongside, sailed or cancelled.

A row tells by its status and by its actual times. A word that is not known is understood from the
times of its rows, or else asked about.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import accumulate, product
from typing import Any

from quayplan import fields
from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column
from quayplan.plugins.formats.tables.settings import STATUSES, Status, TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import (
    FLAGS,
    UNCALCULATED,
    Cell,
    as_text,
    has_value,
    key,
    plain,
    some,
)
from quayplan.plugins.formats.tables.time_columns import is_berthing

OVERDUE = timedelta(days=1)
"""How long after its ETD a ship may still lie alongside."""
_NOT_CALLING = (
    r"\b(?:cancel{1,2}(?:ed|ation|ad[oa]|at[oa]|acion|amento|azione)?|canc|ca?nx|cncl|cxl?d?"
    r"|omit(?:ted|ting|id[oa]|s)?|omis(?:e|sion|ion|sao)?|omess[oa]|blank(?:ed)?|blnk|void(?:ed)?"
    r"|skip(?:ped)?|no call|(?:will |does )?not call(?:ing)?|withdrawn|deleted"
    r"|storniert|storno|abgesagt|annulliert|gestrichen|entfallt|ausgefallen|fallt aus|ausgelassen"
    r"|annulee?|annulation|supprimee?|anulad[oa]|suprimid[oa]|annullat[oa]|soppress[oa]|saltat[oa]"
    r"|geannuleerd|vervallen|vervalt|afgelast|afgezegd|geschrapt|overgeslagen|отмен\w*"
    r"|iptal|(?:di)?batal(?:kan)?|odwołan[aey]|anulowan[aey]|peru(?:ute)?ttu|installd|a[fv]lyst"
    r"|kansellert|zrusen[oa]?|anulat|ακυρ\w*)\b"
    r"|취소|결항|스킵|미기항|取消|取り消し?|跳港|停航|撤销|撤銷|不挂靠|抜港|欠航|中止|キャンセル"
)
_CANCELLED = re.compile(_NOT_CALLING)
_ONLY_CANCELLED = re.compile(
    rf"(?:(?:call|port|voyage|vessel|escala) )?(?:{_NOT_CALLING})(?: (?:call|sailing|port))?|已取消"
)
_DOUBT = re.compile(
    r"\b(?:not|no|non|nicht|nao|niet|pas|не|un|pending|request\w*|possibl[ey]|may|might|risk|tbc"
    r"|revoked|reinstated|next|previous|last|if)\b|[?未不]|요청|철회|검토|申请"
)
_ELSEWHERE = re.compile(r"\b(?:diverted|rerouted|rejected|refused|postponed|suspended)\b")
_OTHER_SUBJECT = re.compile(
    "pilot|tug|custom|bunker|booking|order|invoice|pay|next|prev|last|crew|truck|rail|barge|permit"
)
_CODE = re.compile("(?!omit)[a-z]{,4}|blank")
_WORDS: dict[Status, str] = {
    "expected": r"|expected|planned|scheduled?|confirmed|due|inbound|ok|예정",
    "waiting": r"(?:at)?anchor(?:ed|age)?|waiting|(?:in|at)?roads|(?:auf)?reede|(?:en)?rade"
    r"|fondead[oa]|fundead[oa]|nabarra|inrada|voorankers?|tenanker"
    r"|묘박중?|대기중?|锚泊中?|待泊|沖待ち?",
    "alongside": r"alongside|(?:at|on)berth|berthed|moored|allfast|working|inoperations?|operating"
    r"|amliegeplatz|festgemacht|aquai|amarree?|atracad[oa]|operando|emoperacao|ormeggiat[oa]"
    r"|aandekade|afgemeerd|접안중?|작업중|在泊|已靠泊|靠泊中|作业中|着岸中|荷役中",
    "sailed": r"sailed|departed|left|gone|unberthed|closed|archived|abgefahren|ausgelaufen"
    r"|vertrokken|partie?|appareille|zarpad[oa]|zarpo|salid[oa]|desatracad[oa]|partit[oa]"
    r"|salpat[oa]|출항(?:완료)?|이안|已离港|已离泊|已離港|出港済み?|離岸済み?",
}
_REMARKS = re.compile(
    r"remarks?|notes?|comments?|bemerkung(en)?|observac\w+|obs|remarques?|opmerking(en)?|비고|备注|備考"
)


@lru_cache(maxsize=4096)
def _words(cell: Cell) -> str:
    """In lower case, without Latin accents, and with one space for any run of signs or digits."""
    parted = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", as_text(cell)[:200])  # as in PortOmitted
    letters = unicodedata.normalize("NFD", plain(parted))
    bare = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    return re.sub(r"(?:[^\w?]|[_0-9])+", " ", bare).strip()


def read_statuses(table: Table, setup: TableConfig, now: datetime | None) -> bool:
    """Add each row's `status`. Tell whether more than an actual time puts a ship alongside."""
    for row in _find_cancelled(table, setup):
        row.values["status"] = "cancelled"
    calls = [row for row in table.rows if "status" not in row.values]
    counts_all = all("remaining_moves" in row.values for row in calls)
    for row in calls:
        row.values["status"] = _by_times(row.values, now, counts_all)
    for column in table.found["status"] if table.lettered else ():
        meant = _meanings(table, column, calls, setup, now)
        for row in calls:
            _heed(row.values, _word(row, column), meant, now, has_atb=bool(table.found["atb"]))
    for column, row in product(table.found["alongside"][:1], calls):
        cell = row.at(column.place)
        if key(cell) in FLAGS and row.values["status"] != "sailed":
            row.values |= {"status": "alongside" if FLAGS[key(cell)] else "expected", "said": True}
        elif key(cell) not in FLAGS and has_value(cell):
            table.fault(row, column, f"{cell!r:.40} is neither yes nor no; correct it")
    lying = [row.values for row in calls if row.values["status"] == "alongside"]
    return any(values.keys() & {"said", "remaining_moves", "work_start"} for values in lying)


def _came(values: Mapping[str, Any]) -> datetime | None:
    came: datetime | None = values.get("ata") or values.get("eta")
    return came


def _is_after(moment: datetime | None, now: datetime | None) -> bool:
    return bool(moment and now and moment > now)


def _by_times(values: Mapping[str, Any], now: datetime | None, counts_all: bool) -> Status:
    """What a row's actual times and its remaining moves say."""
    left = None if _is_after(_came(values), now) else values.get("remaining_moves")
    if counts_all and left == values.get("moves") and "eta" in values:
        left = None  # that is the count of a ship that waits
    is_done = "work_end" in values or left == 0
    if "atd" in values or (is_done and not _is_after(values.get("etd"), now)):
        return "sailed"
    if is_done or left is not None or "ata" in values or "work_start" in values:
        return "alongside"
    return "waiting" if "arrived" in values else "expected"


def _heed(
    values: dict[str, Any],
    word: str,
    meant: Mapping[str, Status | None],
    now: datetime | None,
    has_atb: bool,
) -> None:
    """Take a row's word for its status, as far as its times allow."""
    said = meant[word] or "expected"
    # A call may be "closed" for cargo long before it is over.
    over = values.get("etd") if "closed" in word else None
    if said == "sailed" and (values["later"] or _is_after(over or _came(values), now)):
        return
    if said == "waiting" and "ata" in values and not has_atb:
        values |= {"arrived": values.pop("ata"), "status": said}
    if said == "alongside" and "atd" not in values:
        values |= {"status": said, "said": True}
    values["status"] = max(said, values["status"], key=STATUSES.index)


def _word(row: Row, column: Column) -> str:
    cell = row.at(column.place)
    # A pivot table writes "(blank)" for an empty cell.
    return key(cell) if has_value(cell) and plain(cell) not in ("(blank)", UNCALCULATED) else ""


def _meanings(
    table: Table, column: Column, known: list[Row], setup: TableConfig, now: datetime | None
) -> dict[str, Status | None]:
    """Of each word in a column of statuses."""
    rows: dict[str, list[Row]] = {}
    for row in known:
        rows.setdefault(_word(row, column), []).append(row)
    written = {word: word and as_text(own[0].at(column.place)) for word, own in rows.items()}
    meant = {word: _listed(setup).get(word) or _usual(written[word]) for word in rows}
    calls = {word: [row.values for row in own] for word, own in rows.items()}
    understood = {status: list(setup.table.statuses.get(status, ())) for status in STATUSES}
    for word, choices in _understand(table, calls, meant, setup, now).items():
        shown = fields.shown(written[word])
        who = some([f"{table.name_of(row)} ({row.label})" for row in rows[word]])
        if choices[1:]:
            raise table.ask(
                f"statuses.{written[word]}",
                f"{column}: {shown} could mean {' or '.join(choices)}, for {who}; "
                f"say which under [table.statuses], as in {choices[0]} = [{shown}]",
                choices,
            )
        for status in choices:
            meant[word] = status
            understood[status].append(written[word])
            table.decide(f"statuses.{status}", understood[status], "by the times of their rows")
            remedy = "if not, list it under [table.statuses]"
            table.doubt(f"by their times, {shown} means {status}, for {who}; {remedy}")
    return meant


def _listed(setup: TableConfig) -> dict[str, Status]:
    return {key(word): status for status, words in setup.table.statuses.items() for word in words}


def _usual(cell: Cell) -> Status | None:
    words = _words(cell)
    if _CANCELLED.search(words) or _ELSEWHERE.search(words):
        return "expected"  # it is in doubt, which a note has said
    letters = key(words) or key(cell)
    return next((status for status, usual in _WORDS.items() if re.fullmatch(usual, letters)), None)


def _understand(
    table: Table,
    calls: Mapping[str, list[dict[str, Any]]],
    meant: Mapping[str, Status | None],
    setup: TableConfig,
    now: datetime | None,
) -> dict[str, list[Status]]:
    """What each word that is not known may mean, by the times of its calls.

    A word that adds nothing to what its rows tell, such as "Active" in all, has no meaning.
    """
    times = sorted((came, word) for word in calls for call in calls[word] if (came := _came(call)))
    if not times or all(meant.values()):
        return {}
    if now is None:
        # The table was made when the calls that are expected begin to outnumber the others.
        usual = {word for word in calls if meant[word] == "expected"} or {times[-1][1]}
        lead = list(accumulate((-1 if word in usual else 1 for _, word in times), initial=0))
        past = lead.index(max(lead))
        now = times[past - 1][0] if past else times[0][0] - OVERDUE
    last_sailed = max((came for came, word in times if meant[word] == "sailed"), default=None)
    ahead = Counter(word for came, word in times if came > now)
    signs = (call["status"] for own in calls.values() for call in own)
    tells_alongside = "alongside" in {*meant.values(), *signs}

    def choices(own: list[dict[str, Any]], word: str) -> list[Status]:
        last = max((came for came, its in times if its == word), default=now)
        told = Counter(call["status"] for call in own)
        if 2 * ahead[word] > ahead.total():
            return ["expected"]
        if most := [status for status in STATUSES[1:3] if 2 * told[status] > len(own)]:
            return most
        if len(calls) == 1 or 2 * told["expected"] < len(own):
            return []
        if 2 * ahead[word] > len(own) or last > now + OVERDUE:
            return ["expected", "waiting", "cancelled"]
        over = all(call.get("etd", last + OVERDUE) <= now for call in own)
        if over and (last_sailed is None or last < last_sailed - OVERDUE):
            return ["sailed"]
        if tells_alongside:
            return ["waiting"]
        fit = sum(call.get("loa", 0) for call in own) <= (setup.terminal.quay_metres or 0)
        at_berths = fit and is_berthing(table.found["eta"])
        return ["alongside"] if at_berths else ["alongside", "waiting"]

    return {word: choices(own, word) for word, own in calls.items() if not meant[word]}


def _find_cancelled(table: Table, setup: TableConfig) -> list[Row]:
    """A status may have other words too; any other cell must be that word alone."""
    if table.vocabulary.mapped.get("status") == ("",):
        return [row for row in table.rows if row.struck]
    columns, unread = table.found, table.unread
    own = [column for column in unread if not _OTHER_SUBJECT.search(key(column.header))]
    states = [column for column in own if re.search("stat[eu]|phase", key(column.header))]
    remarks = states + [column for column in own if _REMARKS.fullmatch(key(column.header))]
    flags = [column for column in unread if _ONLY_CANCELLED.fullmatch(_words(column.header))]
    table.used.update(flags)
    gone, doubtful, listed = [], [], _listed(setup)
    for row in table.rows:
        statuses = _texts(row, [c for c in columns["status"] if _word(row, c) not in listed])
        others = _texts(row, [*remarks, *columns["eta"], *columns["etd"], *columns["berth"]])
        # Under a header that is not known, a word as short as CNX may be the code of a port.
        others += [t for t in _texts(row, own) if not _CODE.fullmatch(t)]
        names = (as_text(row.at(column.place)) for column in columns["name"])
        others += [_words(part) for name in names for part in re.split(r"[()\[\]*]| - ", name)]
        sure = [status for status in statuses if not _DOUBT.search(_CANCELLED.sub("", status))]
        is_said = any(map(_CANCELLED.search, sure)) or any(map(_ONLY_CANCELLED.fullmatch, others))
        if row.struck or is_said or any(FLAGS.get(key(row.at(c.place))) for c in flags):
            gone.append(row)
        elif any(map(_CANCELLED.search, statuses + others)) or _ELSEWHERE.search(str(statuses)):
            doubtful.append(f"{table.name_of(row)} ({row.label})")
        for column in (*flags, *states, *columns["status"]):
            if row.at(column.place) == UNCALCULATED:
                table.fault(row, column, UNCALCULATED)
    if doubtful:
        table.doubt(
            f"{some(doubtful)} may be cancelled, but stay in the plan; "
            "if so, leave them out under [table.drop]"
        )
    return gone


def _texts(row: Row, columns: Sequence[Column]) -> list[str]:
    cells = (row.at(column.place) for column in columns)
    return [_words(cell) for cell in cells if isinstance(cell, str) and plain(cell) != "(blank)"]
