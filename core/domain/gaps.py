"""What an input lacked, in words: the rows that were left out, and the values that were assumed."""

from collections.abc import Iterable, Iterator

from quayplan.domain.instance import Instance, SkippedRow, Vessel
from quayplan.domain.words import counted, printable

_LEGEND = "* has an assumed length, stay or place"
_MOST_NAMED = 12
_NAMES = {"loa": "LOA"}


def marked(vessel: Vessel) -> str:
    """Its label, with a star if it has an assumed value."""
    return f"{vessel.label} *" if vessel.assumed else vessel.label


def assumed_values(vessel: Vessel) -> str:
    """Such as "LOA 280 m, stay 20 h"."""
    return ", ".join(f"{_NAMES.get(name, name)} {value}" for name, value in vessel.assumed.items())


def summary(instance: Instance) -> list[str]:
    """What the reader of a plan must know, in a few words."""
    lines = []
    for rows, state in ((instance.skipped, "left out"), (instance.unselected, "not selected")):
        if count := len(rows):
            names = ", ".join(printable(row.vessel) or row.row for row in rows[:_MOST_NAMED])
            names += f" and {count - _MOST_NAMED:,} more" if count > _MOST_NAMED else ""
            verb = "is" if count == 1 else "are"
            lines.append(f"{counted(count, 'row')} of the table {verb} {state}: {names}")
    return lines + [_LEGEND] * any(vessel.assumed for vessel in instance.vessels)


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
