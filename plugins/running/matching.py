"""Knows each call again in a new export: by its call id, or else by ship, voyage and time."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from difflib import SequenceMatcher
from functools import lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import attrs

from quayplan.errors import InputError, suggest
from quayplan.plugins.formats.tables.export import BadRow, Export
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.formats.tables.text import identity
from quayplan.plugins.record.record import TO_COME, CallRecord, Record
from quayplan.plugins.running.changes import place

NEW = "new"
"""In a planner's correction: the row is no known call."""
Ship = Literal["same", "respelled", "other"]
Voyage = Literal["same", "renamed", "unknown", "other"]
_DAY = timedelta(days=1)
_EVIDENCE: dict[tuple[bool, Voyage], tuple[int, float]] = {
    # Whether it is the same ship, and its voyage: the rank, and by how many days it may have moved.
    (True, "same"): (5, 28),
    (True, "renamed"): (4, 7),
    (True, "unknown"): (3, 5),
    (True, "other"): (2, 3),
    (False, "same"): (1, 4),
}
_BY_CALL_ID, _LONGEST_PREFIX, _SHORTEST_NAME, _ALIKE = 9, 10, 5, 0.92
_BY_ID_ALONE = 1.5
"""Another ship has the call's id. That ship's own earlier call is the likelier match."""
_LONGEST_SLIP = 6
"""In days. A week later, it is more likely the next call of a service."""
_OF_THE_SHIP = ("imo", "call_sign", "loa", "min_cranes", "max_cranes", "delay_cost")
_OF_THE_CALL = ("call_id", "voyages", "service", "line", "eta", "moves")


class Match(NamedTuple):
    call: CallRecord
    assumed: bool
    """Whether the ship or the voyage differs, so that a planner may want to correct it."""


@attrs.frozen(kw_only=True)
class Exported:
    """An export as the journal keeps it."""

    export: Export
    now: datetime
    digest: str
    matches: Mapping[str, str]
    """The planner's: for a row such as "row 7", the id of its call or "new"."""

    @property
    def source(self) -> str:
        return Path(self.export.source).name

    def matched(self, record: Record) -> dict[str, Match]:
        rows = [*self.export.rows, *self.export.bad]
        return match(rows, [*record.calls.values()], self.now, self.matches)


def match(
    rows: Sequence[ExportRow], calls: Sequence[CallRecord], now: datetime, told: Mapping[str, str]
) -> dict[str, Match]:
    """By the label of each row that is a known call. `told` gives rows their ids, or `NEW`."""
    by_id, found = {call.id: call for call in calls}, dict[str, Match]()
    for label, name in told.items():
        if label not in (labels := [row.row for row in rows]):
            raise InputError(f"the export has no {label!r} to match; {suggest(label, labels)}")
        if name != NEW and name not in by_id:
            raise InputError(f"no call has the id {name!r}; {suggest(name, [*by_id, NEW])}")
        if name != NEW and [*told.values()].count(name) > 1:
            raise InputError(f"two rows are matched to {name!r}; give it to one of them")
        found |= {} if name == NEW else {label: Match(by_id[name], False)}
    by_clue = defaultdict[str, list[int]](list)
    for number, call in enumerate(calls):
        for clue in _clues(call.told):
            by_clue[clue].append(number)
    near: list[tuple[ExportRow, CallRecord]] = []
    for row in rows:
        numbers = {number for clue in _clues(row) for number in by_clue[clue]}
        near += [(row, calls[number]) for number in sorted(numbers)]
    # Ids are respelled, and given out again. One that is still listed for its ship is held.
    held = {c.id for row, c in near if _same_id(row, c.told) and ship_of(row, c.told) != "other"}
    taken = set(told.values())
    pairs = [
        (rank, row.row, call)
        for row, call in near
        if row.row not in told
        for rank in _rank(row, call, now, call.id in held)
    ]
    for (evidence, _), label, call in sorted(pairs, key=lambda pair: pair[0], reverse=True):
        if label not in found and call.id not in taken:
            found[label] = Match(call, evidence in (1, 2, 4))
            taken.add(call.id)
    return found


def _clues(row: ExportRow) -> set[str]:
    """A row shares one of these with any call that it could be. So few pairs need ranking."""
    name, voyages = identity(row.name), [identity(each).lstrip("0") for each in row.voyages]
    clues = {f"id {identity(row.call_id)}", f"imo {row.imo}", *(f"voyage {v}" for v in voyages)}
    return (clues - {"id ", "imo "}) | {f"begins {name[:4]}", f"ends {name[-4:]}"}


def _same_id(new: ExportRow, old: ExportRow) -> bool:
    return bool(new.call_id and old.call_id) and identity(new.call_id) == identity(old.call_id)


def _rank(
    row: ExportRow, call: CallRecord, now: datetime, held: bool
) -> Iterator[tuple[float, float]]:
    """How strongly the row is that call, and how near in time; nothing if it is not."""
    time = row.ata or row.eta
    # Any one of these may be mistyped, or stale.
    news, olds = filter(None, (time, row.eta)), (call.time, call.told.eta or call.time)
    days = min((abs(new - old) / _DAY for new in news for old in olds), default=0)
    if _same_id(row, call.told):
        yield _BY_CALL_ID if ship_of(row, call.told) != "other" else _BY_ID_ALONE, -days
        return
    if held or days > _EVIDENCE[True, "same"][1]:
        return
    same, voyage = ship_of(row, call.told) != "other", _voyage(row, call.told)
    evidence, reach = _EVIDENCE.get((same, voyage), (0, -1))
    if days > reach:
        return
    # A call that has begun can be listed as expected only by mistake, and so not for later.
    is_expected = row.status in TO_COME and not isinstance(row, BadRow)
    undone = is_expected and call.standing in ("alongside", "sailed")
    later = time and time > min(call.left or now, now) + _DAY
    # Where no export has had it alongside, that was only assumed, and its ship may have slipped.
    slipped = call.told.status in TO_COME and days <= _LONGEST_SLIP
    slipped = slipped and (voyage != "unknown" or call.standing == "alongside")
    if undone and (voyage == "other" or (later and not slipped)):
        return
    if not same:
        # Different ships share a voyage's number, so a swap needs more to go on.
        labels = [(row.service, call.told.service), (row.line, call.told.line)]
        known = [identity(new) == identity(old) for new, old in labels if new and old]
        if call.standing in ("alongside", "sailed") or not (known[0] if known else days <= 1.5):
            return
    yield evidence, -days


def ship_of(new: ExportRow, old: ExportRow) -> Ship:
    ship = _by_name(new.name, old.name)
    if new.imo and old.imo:
        return "other" if new.imo != old.imo else "same" if ship == "same" else "respelled"
    return ship


@lru_cache(maxsize=50_000)
def _by_name(new: str, old: str) -> Ship:
    one, two = identity(new), identity(old)
    if one == two:
        return "same" if one else "other"
    # Sister ships differ by a number or a letter or two, and prefixes name berths.
    numbered = [re.findall(r"\d+|\b[IVX]+$", name.upper()) for name in (new, old)]
    misspelled = numbered[0] == numbered[1] and len(one) != len(two)
    misspelled = misspelled and SequenceMatcher(None, one, two).ratio() >= _ALIKE
    prefixed = _without_prefix(new, two) or _without_prefix(old, one)
    prefixed = prefixed or bool(_tails(new, True) & _tails(old, True))
    return "respelled" if misspelled or prefixed else "other"


def _without_prefix(name: str, other: str) -> bool:
    return len(other) >= _SHORTEST_NAME and other in _tails(name, False)


@lru_cache(maxsize=5_000)
def _tails(name: str, marked: bool) -> set[str]:
    """The name after each short prefix; if `marked`, only after one that ends in a sign."""
    ends = re.finditer(r"[-:/|)\]_]" if marked else r"\W|_", name[: _LONGEST_PREFIX + 1])
    return {tail for end in ends if len(tail := identity(name[end.end() :])) >= _SHORTEST_NAME}


def _voyage(new: ExportRow, old: ExportRow) -> Voyage:
    ones, twos = ([identity(voyage).lstrip("0") for voyage in each.voyages] for each in (new, old))
    if not (ones and twos):
        return "unknown"
    # One call's outbound voyage may be the next one's inbound.
    if ones[0] == twos[0] or ones[-1] == twos[-1]:
        return "same"
    numbers = [{re.sub(r"\D", "", voyage).lstrip("0") for voyage in each} for each in (ones, twos)]
    return "renamed" if (numbers[0] & numbers[1]) - {""} else "other"


def with_last_known(row: ExportRow, old: ExportRow, other_ship: bool) -> ExportRow:
    """A blank cell keeps the last value, but for an ETD."""
    kept = [*_OF_THE_CALL] if other_ship else [*_OF_THE_CALL, *_OF_THE_SHIP]
    kept += [] if place(row) else ["berth", "position"]
    values = {name: getattr(old, name) for name in kept if getattr(row, name) in (None, "", ())}
    values["rule_fields"] = {**({} if other_ship else old.rule_fields), **row.rule_fields}
    if _without_prefix(row.name, identity(old.name)):
        values["name"] = old.name  # a berth's name is no part of the ship's
    return attrs.evolve(row, **values)
