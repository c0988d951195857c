"""The arrays that the search's kernels work on."""

from typing import NamedTuple

import numpy as np

from quayplan.plugins.methods.arrays.duals import DualPrices
from quayplan.plugins.methods.arrays.layout import BLOCK, Array, Terms, record
from quayplan.plugins.methods.arrays.rows import Rows

BUCKET_SHIFT = 3
"""The index of who is alongside when has one entry for each 2**3 steps."""
MOST_REMOVED = 16

CALL = record("placed position start end leave hold last_release listed_until")
"""Rows may make a baseline call `hold` its sections past its leave, and end its buffer by
`last_release`."""
PROSPECT = record("first last release buffer_end", "setups")
"""What the scenarios ask of a vessel's baseline call: they matter from `first` to `last`.

`release` is its buffer's end, cut off at `last`; `buffer_end` looks further."""
FORECAST = record("cover", "longer overrun demand demand_above_min")
"""A vessel at a step. `longer` and `overrun` are the expected steps if it left, or its buffer
ended, there; the demands are expected crane-steps up to there; `cover` is q + y."""
SHARING = record("granted offers dirty", "saved threshold trial_saved trial_threshold")
"""The spare cranes of one step: what they save, and the least that one of them saves."""
ROOM = record(
    "cranes stall covered floor ceiling spare most", "done last_price next_price row_price"
)
"""One step as the vessel being placed sees it."""
RUNS = record("until begin", "price work")
WORKED = record("step", "clock")
"""One of the steps in which a call has cranes, and its time for work before that step."""
INSERTION = record(
    "vessel aim not_before most_cranes stretch yields named horizon old_release "
    "limited scans uneven",
    "order pull step_price dual_share jitter stay_price",
)
"""How one vessel is put back, with the noise on its choice.

A slot's score gains `pull` for each section from `aim`, up to `jitter` at random, `stay_price` for
each step of its stay, and `dual_share` times the bound's prices. Its work lasts `stretch` steps
longer than it must. A crane costs `step_price` more with each step, which moves the gangs early or
late. If it `yields`, it leaves the others their cranes. Unless `named`, it pays no heed to the
cranes' names. It looks for slots until a little after `horizon`, and further only if it finds none.

Under traced rows: it is `limited` to the cranes that hard rows leave, it `scans` every position,
and its gangs may be `uneven` by so many cranes below an even spread."""
SLOT = record("position start end gang hold last_release", "score limit")
"""The best slot so far. Its price may not pass `limit`, and its score includes the noise."""
PROBE = record("position blocks gang fewest most fastest first_leave last", "work cost wages bias")
"""The position and gang being tried, with the least steps and wages that the work takes there."""


class Parameters(NamedTuple):
    """The constants that tune the search.

    They were chosen on generated instances, and `benchmarks/ablation.py` measures a change to any.
    Effort is counted in moves for each call. A temperature is a multiple of the usual cost of a
    step's delay. A pair gives the range from which a value is drawn.
    """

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
    loose_share: float = 0.75
    """Of episodes in which what ties the stages together costs little at first: a vessel's move to
    another berth, and rows between stages. Only so can it change its berth in all of them."""
    loose_heat: float = 1.7
    """Their temperature, as a multiple of the usual."""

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
    """Of the moves since there have been prices. Congested weeks cost 2% to 4% more without it."""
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


class Calls(NamedTuple):
    """A whole schedule, in which some vessels may be unplaced."""

    calls: Array
    gangs: Array


class Scratch(NamedTuple):
    obstacles: Array
    in_the_way: Array
    near: Array
    found: Array
    marks: Array
    position_marks: Array
    candidates: Array
    room: Array
    slot: Array
    probe: Array
    insertions: Array
    old_calls: Array
    old_gangs: Array
    pending: Array
    """By folded step: the cranes that the vessels still to be put back had."""
    closeness: Array
    releases: Array
    dirty: Array
    counts: Array
    offers: Array
    by_position: Array
    lowest: Array
    highest: Array
    frontier: Array
    group: Array
    runs: Array
    worked: Array
    slot_gangs: Array
    row_change: Array
    """What placing and removing calls has added to the cost of the rows."""


class Search(NamedTuple):
    """One worker's schedule, all that is derived from it, and its scratch space."""

    terms: Terms
    parameters: Parameters
    calls: Array
    gangs: Array
    used: Array
    alongside: Array
    prospects: Array
    forecasts: Array
    demand: Array
    """By vessel, step and n: the weight of the scenarios that work it with more than n cranes."""
    sharing: Array
    vessel_costs: Array
    """By vessel: the weighted cost of its calls, but for what its buffer changes."""
    rejections: Array
    """By stage and vessel: how often it has been left out, which raises its penalty."""
    tie: Array
    """The share of its cost that a move between stages has for now."""
    frozen: Array
    """The stages that annealing passes over."""
    focus: Array
    in_focus: Array
    random: Array
    halt: Array
    duals: DualPrices
    rows: Rows
    offenders: Array
    """By vessel: whether it is in a broken row."""
    spare: Calls
    scratch: Scratch


def new_calls(terms: Terms, longest: int) -> Calls:
    shape = terms.visits.shape
    return Calls(np.zeros(shape, CALL), np.zeros((*shape, longest), np.uint8))


def new_search(
    terms: Terms, parameters: Parameters, rows: Rows, longest: int, halt: Array
) -> Search:
    stages, vessels = terms.visits.shape
    instants, most = terms.total_steps + 2, len(terms.output) - 1
    moments = min(terms.period, instants)
    forecast_steps = instants if terms.coupled else 1
    blocks = vessels + len(terms.closures)
    named = (vessels, longest) if terms.names_bind else (1, 1)
    return Search(
        terms,
        parameters,
        *new_calls(terms, longest),
        used=np.zeros((stages, moments), np.int32),
        alongside=np.zeros((stages, (instants >> BUCKET_SHIFT) + 1, vessels // 64 + 1), np.uint64),
        prospects=np.zeros(vessels, PROSPECT),
        forecasts=np.zeros((vessels, forecast_steps), FORECAST),
        demand=np.zeros((vessels, forecast_steps, most + 1), np.float32),
        sharing=np.zeros(moments, SHARING),
        vessel_costs=np.zeros(vessels),
        rejections=np.zeros((stages, vessels)),
        tie=np.ones(1),
        frozen=np.zeros(stages, np.bool_),
        focus=np.zeros(vessels, np.int64),
        in_focus=np.zeros(vessels, np.bool_),
        random=np.ones(1, np.uint64),
        halt=halt,
        duals=DualPrices(np.zeros((0, 0, 0)), np.zeros((0, 0))),
        rows=rows.copy(),
        offenders=np.zeros(vessels, np.bool_),
        spare=new_calls(terms, longest),
        scratch=Scratch(
            obstacles=np.zeros(blocks, BLOCK),
            in_the_way=np.zeros(blocks, np.int64),
            near=np.zeros(vessels, np.int64),
            found=np.zeros(vessels, np.int64),
            marks=np.zeros(vessels // 64 + 1, np.uint64),
            position_marks=np.zeros(terms.sections // 32 + 1, np.uint64),
            candidates=np.zeros(terms.sections, np.int64),
            room=np.zeros(instants, ROOM),
            slot=np.zeros(1, SLOT),
            probe=np.zeros(1, PROBE),
            insertions=np.zeros(MOST_REMOVED + 1, INSERTION),
            old_calls=np.zeros(vessels, CALL),
            old_gangs=np.zeros((vessels, longest), np.uint8),
            pending=np.zeros(moments, np.int32),
            closeness=np.zeros(vessels),
            releases=np.zeros(vessels, np.int64),
            dirty=np.zeros(moments, np.int64),
            counts=np.zeros(4, np.int64),
            offers=np.zeros((moments if terms.coupled else 1, terms.cranes + 1), np.float32),
            by_position=np.tile(np.arange(vessels), (stages if terms.names_bind else 1, 1)),
            lowest=np.zeros(named, np.int32),
            highest=np.zeros(named, np.int32),
            frontier=np.zeros(moments, np.int32),
            group=np.zeros((2, vessels), np.int64),
            runs=np.zeros((most + 1, instants if terms.gang_runs else 0), RUNS),
            worked=np.zeros(instants if terms.gang_runs else 0, WORKED),
            slot_gangs=np.zeros(longest, np.uint8),
            row_change=np.zeros(1),
        ),
    )


class Task(NamedTuple):
    kind: int
    vessels: int
    """How many vessels are in focus."""
    sweeps: int = 0
    baseline_moves: int = 0
    """Moves in a sweep for each vessel in focus."""
    scenario_moves: int = 0
    hot: float = 1.0
    cold: float = 1.0
    stage: int = 0
    """The one in which calls are entered."""
    looseness: float = 0.0
    """From 0 to 1: how little the ties between stages cost at first."""
