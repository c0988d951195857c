"""How hard a revision searches, and how it splits its time."""

import attrs


@attrs.frozen(kw_only=True)
class Effort:
    """Moves are counted for each call that may change. Shares are of the time that is left."""

    seconds: float = 4.0
    """The time limit of `revise` and `replan`, unless one is given."""
    first_moves: int = 50
    """For the first answer."""
    first_share: float = 0.5
    pushing_share: float = 0.05
    """For pushing ships later, where the first answer lets one wait long."""
    moves_for_any_plan: tuple[int, ...] = (50, 800, 12_800)
    """Where the first answer finds none. A solver has its turn after each of these."""
    patience: int = 500
    """For each second of the limit. The search ends once so many have brought nothing."""
    most_patience: int = 15_000
    large_saving: float = 0.005
    """Of the week's cost. A search that saves as much in its second half was cut off too soon."""
    overtime: int = 3
    """How often the board then gives an edit its `seconds` again."""
    steady_share: float = 0.7
    """For the steady search. The rest proves a bound, and finds what a free plan would save."""
    falling_share: float = 0.9
    """Of that rest, for a steady search that is still saving much."""
    bound_seconds: float = 1.5
    """The most that `revise` spends on that rest."""
    checks_to_compare: int = 10
    """A free search that is shorter than so many checks of a plan says nothing."""
    proof_seconds: float = 2.0
    """For proving that locked ships clash, even past the limit."""
    patient_seconds: float = 30.0
    """For pushing ships later where that breaks a rule's own rows, even past the limit."""
    slight_seconds: float = 0.25
    """A check of a plan that takes no longer is made even past the limit."""
    firmness: float = 100.0
    """So many times the usual price, and a call changes only where it must."""
    slight: float = 0.1
    """The share of the price that other gangs alone must save."""
    tie_break: float = 1e-3
    """The share of the price at which a ship that is free to move still prefers its old berth."""


EFFORT = Effort()
