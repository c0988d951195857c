"""Periods and stretches of quay, as the rules' data gives them. All are half-open."""

from collections.abc import Sequence

import attrs
import numpy as np

from quayplan import InputError, Instance
from quayplan.domain.choices import Choices, Flags
from quayplan.domain.display import span
from quayplan.domain.words import joined, stretch, when
from quayplan.units import Interval, SectionDown, SectionUp, StepDown, StepUp, VesselId


def require_order(item: object, first: str, last: str) -> None:
    if (low := getattr(item, first)) >= (high := getattr(item, last)):
        raise InputError(
            f"{last} ({high}) must be above {first} ({low}); the range leaves {last} out"
        )


@attrs.frozen(kw_only=True)
class Period:
    """Steps in which something is barred. Dates round outwards."""

    start: StepDown
    end: StepUp
    every: Interval | None = None
    """Repeat it this often, forwards and backwards."""

    def __attrs_post_init__(self) -> None:
        require_order(self, "start", "end")
        if self.every == 0:
            raise InputError(
                "every must be at least 1; leave it out for a period that does not repeat"
            )

    def mask(self, choices: Choices) -> Flags:
        return choices.during(self.start, self.end, self.every)

    def words(self, instance: Instance) -> str:
        repeat = f", every {span(instance, self.every)}" if self.every else ""
        return f"from {when(instance, self.start)} to {when(instance, self.end)}{repeat}"


@attrs.frozen(kw_only=True)
class Stretch:
    """Sections that are barred. Metres round outwards."""

    from_section: SectionDown
    to_section: SectionUp

    def __attrs_post_init__(self) -> None:
        require_order(self, "from_section", "to_section")

    def mask(self, instance: Instance) -> Flags:
        sections = np.arange(instance.terminal.sections)
        return (self.from_section <= sections) & (sections < self.to_section)

    def words(self, instance: Instance) -> str:
        return stretch(instance, self.from_section, self.to_section)


@attrs.frozen(kw_only=True)
class InnerStretch(Stretch):
    """Sections that are allowed. Metres round inwards."""

    from_section: SectionUp  # type: ignore[assignment]
    to_section: SectionDown  # type: ignore[assignment]


def chosen(instance: Instance, names: list[VesselId] | None) -> list[int]:
    """The vessels with these ids; all, where none are named."""
    return [instance.index[name] for name in (instance.index if names is None else names)]


def who(instance: Instance, names: list[VesselId] | None, among: Sequence[int]) -> str:
    """Those of the chosen vessels that are `among` these, in words; empty if none is."""
    return joined(instance.vessels[v].id for v in chosen(instance, names) if v in among)
