"""Whether an export can be the next one of this terminal's."""

from collections.abc import Mapping
from datetime import datetime

from quayplan.plugins.formats.tables.export import Export
from quayplan.plugins.running.intake import is_current
from quayplan.plugins.running.ledger import PATIENCE, Ledger
from quayplan.plugins.running.matching import Match

_FEW = 4
"""Fewer calls than this prove nothing."""
_MANY = 6
"""So many calls do not vanish at once by chance, unless they are a small share of all."""


def doubt(
    export: Export, digest: str, ledger: Ledger, matches: Mapping[str, Match], now: datetime
) -> str:
    """Why it should be refused; empty if nothing speaks against it."""
    if export.cut_short:
        return f"is cut short: {export.cut_short}; export it again"
    if now < ledger.now:
        return (
            f"is dated {now:%a %d %b %Y %H:%M}, which is before the last update, "
            f"{ledger.now:%a %d %b %Y %H:%M}; give a later export, or correct the time"
        )
    # One call may well change back, or vanish and return.
    changed = sum(
        (row.eta, row.etd, row.ata, row.moves) != (old.eta, old.etd, old.ata, old.moves)
        for row in export.rows
        if row.row in matches and (old := matches[row.row].call.row)
    )
    if changed > 1 and digest in ledger.exports[:-1] and digest != ledger.exports[-1]:
        return "is older than the last export, and was taken in before; give the latest"
    coming = [row for row in export.rows if row.status in ("expected", "alongside")]
    times = [time for row in coming if (time := row.etd or row.eta or row.ata)]
    if times and not any(-PATIENCE.missing < time - now < PATIENCE.ahead for time in times):
        return (
            f"has calls from {min(times):%d %b %Y} to {max(times):%d %b %Y}, and none near "
            f"{now:%d %b %Y}; give the time at which it was exported"
        )
    return _against_the_ledger(export, ledger, matches, now)


def _against_the_ledger(
    export: Export, ledger: Ledger, matches: Mapping[str, Match], now: datetime
) -> str:
    due = [
        call.id
        for call in ledger.calls
        if call.standing == "expected" and call.time > now and not (call.missing or call.added)
    ]
    found = len({match.call.id for match in matches.values()}.intersection(due))
    strangers = sum(row.row not in matches and is_current(row, export, now) for row in export.rows)
    lost = f"it has only {found} of the {len(due)} calls that are still to come"
    enough = len(due) >= _FEW or (len(due) > 1 and strangers >= _FEW and not matches)
    if enough and strangers > len(matches) and 4 * found < len(due):
        return f"seems to be another terminal's: {lost}; give this terminal's export"
    gone = len(due) - found
    if enough and strangers < gone and (gone >= found or gone >= max(_MANY, 0.3 * len(due))):
        return f"seems to be cut short: {lost}; export it again"
    order = {"expected": 0, "alongside": 1, "sailed": 2}
    undone = [
        match.call
        for row in export.rows
        if (match := matches.get(row.row))
        and match.call.row.ata
        and order.get(row.status, 2) < order.get(match.call.standing, 0)
    ]
    # One ship may vanish and return, or have its berthing struck out.
    unberthed = {row.row for row in export.rows if row.status == "expected"}
    struck = [call for label, (call, _) in matches.items() if label in unberthed and call in undone]
    if len(undone) >= _FEW - 1 and struck:
        names = ", ".join(call.row.name for call in undone[:3])
        return (
            f"seems older than the last export: {names} have berthed or sailed since; "
            "give the latest"
        )
    return ""
