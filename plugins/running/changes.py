"""What an update changed: what the lines did, and what the plan did about it."""

from datetime import datetime
from typing import Any

import attrs

from quayplan.domain.words import counted, dated, lasting, printable
from quayplan.files.plain_data import unstructure
from quayplan.plugins.record.record import DatedCall
from quayplan.plugins.running.news import News

FORMAT = "quayplan-changes/1"


@attrs.frozen(kw_only=True)
class PlanChange:
    vessel: str
    name: str
    before: DatedCall | None = None
    after: DatedCall | None = None
    why: str
    """A clause that can follow "because"; empty if no reason was found to hold."""
    promise_broken: bool = False

    @property
    def text(self) -> str:
        old, new = self.before, self.after
        if new is None:
            return "leaves the plan"
        if old is None:
            return f"berths {dated(new.berths)} at {new.metres:g} m, and leaves {dated(new.leaves)}"
        parts = [
            f"{verb} {lasting(now - was)} {'later' if now > was else 'earlier'}, {dated(now)}"
            for verb, was, now in (
                ("berths", old.berths, new.berths),
                ("leaves", old.leaves, new.leaves),
            )
            if now != was
        ]
        moves = [f"moves from {old.metres:g} m to {new.metres:g} m"] * (old.metres != new.metres)
        return "; ".join([*moves, *parts]) + " (a promise is broken)" * self.promise_broken


@attrs.frozen(kw_only=True)
class Changes:
    """`print` gives both lists in a planner's words."""

    now: datetime | None = None
    news: tuple[News, ...] = ()
    plan: tuple[PlanChange, ...] = ()

    def to_data(self) -> dict[str, Any]:
        data: dict[str, Any] = {"format": FORMAT, **unstructure(self)}
        for entry in data["plan"]:
            entry |= {key: entry.get(key) for key in ("before", "after")}
            for call in filter(None, (entry["before"], entry["after"])):
                call["metres"] = int(call["metres"]) if call["metres"] % 1 == 0 else call["metres"]
        return data

    def __str__(self) -> str:
        lines = [f"What the lines did ({counted(len({n.vessel for n in self.news}), 'call')}):"]
        lines += [f"  {n.name} {n.text}{' (assumed)' * n.assumed}" for n in self.news] or [
            "  Nothing."
        ]
        if doubtful := next((each for each in self.news if each.assumed), None):
            lines.append(
                f'  If a match is wrong, repeat with --match "{doubtful.row}=new", or =ID.'
            )
        lines += ["", f"What the plan did ({counted(len(self.plan), 'call')}):"]
        for change in self.plan:
            lines.append(f"  {change.name}: {change.text}")
            lines += [f"    because {change.why}"] if change.why else []
        lines += [] if self.plan else ["  Nothing."]
        return "\n".join(printable(line).replace("\n", "\\n") for line in lines)
