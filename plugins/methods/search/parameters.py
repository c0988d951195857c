"""The constants that tune the search.

They were chosen on generated instances. `benchmarks/ablation.py` measures a change to any of them.
"""

from typing import NamedTuple


class Parameters(NamedTuple):
    """Effort is counted in moves for each call. A temperature is a multiple of the usual cost of a
    step's delay. A pair gives the range from which a value is drawn."""

    # One move.
    gentle_share: float = 0.35
    """Of moves that disturb one vessel, and let the others close up or make way in their order."""
    copying_share: float = 0.3
    """Of moves that copy the order and positions of another stage."""
    priced_share: float = 0.65
    """Of moves in which vessels pay the bound's prices."""
    scan_share: float = 0.05
    """Of insertions under traced rows that try every position."""
    one_more_vessel: float = 0.74
    """The chance that a move takes out one more vessel, once it has three."""

    # Episodes of annealing.
    first_pass: int = 8
    """The effort of a first, cool episode over all vessels."""
    episode_vessels: tuple[float, float] = (7.0, 21.0)
    temperature: tuple[float, float] = (0.52, 2.53)
    """At the start of an episode, where no vessel waits."""
    last_temperature: float = 0.01
    sweeps: tuple[int, int] = (4, 40)
    """Over an episode's calls. They grow from the first to the second with the effort."""
    fewest_moves: int = 1200
    """In an episode. Below this, Python's work around it costs as much as its moves."""
    scenarios_only_share: float = 0.3
    light_rows_share: float = 0.6
    """Of episodes in which rows between stages cost little at first."""

    # The bound's prices, where the search has to find them itself.
    pricing_share: tuple[float, float] = (0.4, 0.12)
    """Of all moves: in a queue until the prices are good, and otherwise."""
    pricing_steps: tuple[int, int] = (60, 200)
    """Of the volume algorithm: the fewest that serve the beam, and those that give good prices."""
    moves_a_pricing_step: int = 3
    """For each call."""

    # The beam.
    queue: tuple[float, float] = (0.05, 0.3)
    """The vessels' delay as a share of their work. The beam begins at the first, and has all of
    `beam_share` from the second."""
    beam_share: float = 0.9
    """Of the moves since there have been prices."""
    beam_growth: tuple[float, float] = (0.03, 0.2)
    """The moves of one beam, as a share of those of all the beams before it."""
    widths: tuple[int, int] = (20, 20_000)
    states_a_move: int = 16
    """So many states go through a step in the time of one move."""
    moves_a_vessel: int = 40
    """What it takes to price a vessel's openings."""
    one_stage_share: float = 0.45
    """Of beams that plan one stage alone, where there are scenarios."""
    stretch: tuple[float, float] = (8.0, 36.0)
    """Its steps, in mean stays."""
    stretch_noise: float = 0.25
    """In vessels in port: how far its ends may stray from the quietest steps."""
    price_factor: tuple[float, float] = (0.75, 1.1)
    grain: tuple[float, float] = (0.1, 0.5)
    """As a share of the mean length: positions in one grain count as alike."""
    work_grain: float = 0.25
    """The same for the work left, in crane-steps for each step of the mean stay."""
    lead_recovery: float = 1.4
    """The scenario that sets the order pays its recovery rate so often for each step's lateness."""
    polish_share: float = 0.2
    """Of a beam's moves, which go to annealing its result."""
    polish_temperature: float = 0.5
    """As a share of the usual one."""


PARAMETERS = Parameters()
