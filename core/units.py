"""Types for a rule's data. They accept a planner's dates and metres, and check cross-references.

A date or a length seldom falls on the grid, so each type says which way it rounds: choose the
one that keeps the rule on the safe side.
"""

from typing import NewType

__all__ = [
    "Crane",
    "Duration",
    "Instant",
    "Interval",
    "Offset",
    "Rate",
    "SectionDown",
    "SectionUp",
    "StepDown",
    "StepUp",
    "VesselId",
]

StepDown = NewType("StepDown", int)
"""A step, or a date, rounded down."""
StepUp = NewType("StepUp", int)
"""A step, or a date, rounded up."""
Instant = NewType("Instant", float)
"""A step, or a date, not rounded."""
Duration = NewType("Duration", int)
"""A number of steps, or text such as "90 min" or "2 h", rounded up."""
Interval = NewType("Interval", int)
"""As `Duration`, but for what repeats: it must be whole steps, since a rounded one would drift."""
Offset = NewType("Offset", float)
"""A number of steps, or text such as "-90 min", with its sign and not rounded."""
Rate = NewType("Rate", float)
"""A cost for each step, or text such as "100 per hour"."""
SectionDown = NewType("SectionDown", int)
"""A place on the quay: a section, or text such as "305 m", rounded down."""
SectionUp = NewType("SectionUp", int)
"""A place on the quay: a section, or text such as "305 m", rounded up."""
Crane = NewType("Crane", int)
"""The number of one of the terminal's cranes, from 1."""
VesselId = NewType("VesselId", str)
"""The id of one of the instance's vessels."""
