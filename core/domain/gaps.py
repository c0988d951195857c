"""What an input lacked, in words: the rows that were left out, and the values that were assumed."""

from collections.abc import Iterable, Iterator

from quayplan.domain.instance import Instance, SkippedRow, Vessel
from quayplan.domain.words import counted

_LEGEND = "* has an assumed length or stay"
_NAMES = {"loa": "LOA"}


def marked(vessel: Vessel) -> str:
    """Its id, with a star if it has an assumed value."""
    return f"{vessel.id} *" if vessel.assumed else vessel.id


def assumed_values(vessel: Vessel) -> str:
    """Such as "LOA 280 m, stay 20 h"."""
    return ", ".join(f"{_NAMES.get(name, name)} {value}" for name, value in vessel.assumed.items())


def summary(instance: Instance) -> list[str]:
    """What the reader of a plan must know, in a few words."""
    count = len(instance.skipped)
    rows = f"{counted(count, 'row')} of the table {'is' if count == 1 else 'are'} left out"
    return [rows] * bool(count) + [_LEGEND] * any(vessel.assumed for vessel in instance.vessels)


def skipped_notes(skipped: Iterable[SkippedRow]) -> Iterator[str]:
    """One for each reason. It names every row."""
    by_reason: dict[str, list[str]] = {}
    for row in skipped:
        who = f"{row.vessel} ({row.row})" if row.vessel else row.row
        by_reason.setdefault(row.reason, []).append(who)
    return (f"left out {', '.join(rows)}: {reason}" for reason, rows in by_reason.items())


def assumed_notes(instance: Instance) -> Iterator[str]:
    by_values: dict[str, list[str]] = {}
    for vessel in instance.vessels:
        if vessel.assumed:
            by_values.setdefault(assumed_values(vessel), []).append(vessel.id)
    return (f"assumed {values} for {', '.join(names)}" for values, names in by_values.items())
