"""How one plan's calls differ from another's, and the same in words."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs

from quayplan.domain.display import gang_sizes, moment, place, span
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Call
from quayplan.domain.words import printable


class Change(NamedTuple):
    vessel: str
    before: Call | None
    """None for an added call."""
    after: Call | None
    """None for a cancelled one."""

    @property
    def moved(self) -> bool:
        """Whether it is new or gone, or has another berth or other times."""
        return not (self.before and self.after and self.before.slot == self.after.slot)

    @property
    def only_names(self) -> bool:
        """Whether no more than its buffer or the names of its cranes differ."""
        return bool(self.before and self.after and self.before.same_work(self.after))


def changes_between(before: Mapping[str, Call], after: Mapping[str, Call]) -> tuple[Change, ...]:
    names = sorted({**before, **after}, key=lambda name: (after.get(name) or before[name]).start)
    changes = (Change(name, before.get(name), after.get(name)) for name in names)
    return tuple(change for change in changes if change.before != change.after)


def listing(instance: Instance, changes: Sequence[Change], why: Mapping[str, str]) -> str:
    if not changes:
        return "Nothing changes."
    lines = ["1 call changes:" if len(changes) == 1 else f"{len(changes)} calls change:"]
    for change in changes:
        lines.append(f"  {instance.label(change.vessel)}: {in_words(instance, change)}")
        lines += [f"    because {why[change.vessel]}"] if change.vessel in why else []
    return "\n".join(printable(line).replace("\n", "\\n") for line in lines)


def in_words(instance: Instance, change: Change) -> str:
    if change.after is None:
        return "cancelled"
    if change.before is None:
        call = change.after
        return (
            f"added: berths {_at(instance, call.start)} at {place(instance, call.position)}, "
            f"leaves {_at(instance, call.departure)}"
        )
    return "; ".join(_differences(instance, change.before, change.after))


def _differences(instance: Instance, old: Call, new: Call) -> Iterator[str]:
    for verb, was, now in (
        ("berths", old.start, new.start),
        ("leaves", old.departure, new.departure),
    ):
        if now != was:
            way = "later" if now > was else "earlier"
            yield f"{verb} {span(instance, abs(now - was))} {way}, {_at(instance, now)}"
    if new.position != old.position:
        yield f"moves from {place(instance, old.position)} to {place(instance, new.position)}"
    if gang_sizes(new) != gang_sizes(old):
        cranes = "crane" if gang_sizes(new) == "1" else "cranes"
        yield f"has {gang_sizes(new)} {cranes} in place of {gang_sizes(old)}"
    elif (new.start, new.departure) == (old.start, old.departure) and new.cranes != old.cranes:
        yield "has its cranes at other times"
    elif attrs.evolve(new, first_crane=old.first_crane) == old:
        yield "is worked by other cranes"


def _at(instance: Instance, step: int) -> str:
    return f"on {moment(instance, step)}" if instance.horizon.start else f"at step {step}"
