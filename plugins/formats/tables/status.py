"""What a row's status says: that the call will not happen, or that the ship lies alongside."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from quayplan.plugins.formats.tables.grid import Row
from quayplan.plugins.formats.tables.headers import Column, Columns
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import (
    FLAGS,
    UNCALCULATED,
    Cell,
    as_text,
    key,
    plain,
    some,
)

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
_ALONGSIDE = re.compile(
    r"(?:alongside|(?:at|on)berth|berthed|moored|allfast|working|inoperations?|operating"
    r"|amliegeplatz|festgemacht|aquai|amarree?|atracad[oa]|operando|emoperacao|ormeggiat[oa]"
    r"|aandekade|afgemeerd|접안중?|작업중|在泊|已靠泊|靠泊中|作业中|着岸中|荷役中)"
)
SAILED = re.compile(
    r"sailed|departed|left|gone|unberthed|closed|archived|abgefahren|ausgelaufen|vertrokken"
    r"|partie?|appareille|zarpad[oa]|zarpo|salid[oa]|desatracad[oa]|partit[oa]|salpat[oa]"
    r"|출항(?:완료)?|이안|已离港|已离泊|已離港|出港済み?|離岸済み?"
)
WAITING = re.compile(
    r"(?:at)?anchor(?:ed|age)?|waiting|(?:in|at)?roads|(?:auf)?reede|(?:en)?rade|fondead[oa]"
    r"|fundead[oa]|nabarra|inrada|voorankers?|tenanker|묘박중?|대기중?|锚泊中?|待泊|沖待ち?"
)
ACTIVE, REGISTERED = re.compile("active"), re.compile("register(?:ed)?")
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


def leave_out_cancelled(table: Table, columns: Columns) -> None:
    table.skip(dict.fromkeys(find_cancelled(table, columns), "cancelled, omitted or blanked"))


def find_cancelled(table: Table, columns: Columns) -> list[Row]:
    """A status may have other words too; any other cell must be that word alone."""
    if table.vocabulary.mapped.get("status") == ("",):
        return []
    unread = [column for column in table.columns if column not in table.used]
    own = [column for column in unread if not _OTHER_SUBJECT.search(key(column.header))]
    states = [column for column in own if re.search("stat[eu]|phase", key(column.header))]
    remarks = states + [column for column in own if _REMARKS.fullmatch(key(column.header))]
    flags = [column for column in unread if _ONLY_CANCELLED.fullmatch(_words(column.header))]
    table.used.update(flags)
    gone, doubtful = [], []
    for row in table.rows:
        statuses = _texts(row, columns["status"])
        others = _texts(row, [*remarks, *columns["eta"], *columns["etd"], *columns["berth"]])
        # Under a header that is not known, a word as short as CNX may be the code of a port.
        others += [t for t in _texts(row, own) if not _CODE.fullmatch(t)]
        names = (as_text(row.at(column.place)) for column in columns["name"])
        others += [_words(part) for name in names for part in re.split(r"[()\[\]*]| - ", name)]
        if (
            any(_CANCELLED.search(s) and not _DOUBT.search(_CANCELLED.sub("", s)) for s in statuses)
            or any(map(_ONLY_CANCELLED.fullmatch, others))
            or any(FLAGS.get(key(row.at(column.place))) for column in flags)
        ):
            gone.append(row)
        elif unknown := [c for c in (*flags, *states) if row.at(c.place) == UNCALCULATED]:
            table.fault(row, unknown[0], UNCALCULATED)
        elif any(map(_CANCELLED.search, statuses + others)) or any(
            map(_ELSEWHERE.search, statuses)
        ):
            doubtful.append(f"{table.name_of(row)} ({row.label})")
    if doubtful:
        table.doubt(
            f"{some(doubtful)} may be cancelled, but stay in the plan; "
            "if so, leave them out under [table.drop]"
        )
    return gone


def says_alongside(row: Row, columns: Columns) -> bool:
    return says(_ALONGSIDE, row, columns)


def says(words: re.Pattern[str], row: Row, columns: Columns) -> bool:
    return any(words.fullmatch(key(row.at(column.place))) for column in columns["status"])


def _texts(row: Row, columns: Sequence[Column]) -> list[str]:
    cells = (row.at(column.place) for column in columns)
    # A pivot table writes "(blank)" for an empty cell.
    return [_words(cell) for cell in cells if isinstance(cell, str) and plain(cell) != "(blank)"]
