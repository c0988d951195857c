"""The form in which kernels read a problem. Vessels keep the instance's numbering."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Record = Any

NEVER = 2**30


def record(whole: str = "", real: str = "", wide: str = "") -> np.dtype[Any]:
    kinds = ((real, "f8"), (wide, "i8"), (whole, "i4"))
    fields = [(name, kind) for names, kind in kinds for name in names.split()]
    return np.dtype(fields, align=True)


VESSEL = record(
    "length min_cranes max_cranes expected_start expected_end max_delay "
    "home steady tabled linked given_start given_end given_until given_size most_held "
    "before after",
    "waiting_rate lateness_rate earliness_rate recovery_rate move_cost move_rate least_time",
)
"""`home` is its best position; `linked` marks a vessel with a partner. Its work must span
`given_start` to `given_end`, and a step before `given_until` may have a given gang. `most_held`
limits its buffer cranes. `given_size` is its first given gang. It lies idle `before` and `after`
its work, which takes `least_time` or more."""
VISIT = record(
    "arrival earliest_start latest_start latest_end shortest busy", "workload least_cost"
)
"""A vessel in a stage. It takes at least `shortest` steps to its end, `busy` with cranes."""
PLACE = record("leftward rightward", "work_factor cost baseline_cost")
"""A vessel at a position, with the nearest allowed position on each side, or -1."""
MOMENT = record(
    "departure given_gang given_first",
    "start_cost leave_cost baseline_start_cost baseline_leave_cost",
)
"""A vessel at a step."""
PACE = record("worked full", "pace clock")
"""A vessel at a step. Of the steps before, `worked` have some pace and `full` all; `clock` is the
sum of their paces."""
STEP = record("folded capacity largest")
"""`largest` is the largest gang, which broken cranes may keep below the `capacity`."""
BLOCK = record("left right start end vessel")
"""A rectangle of quay and time that is taken, by a vessel or by a closure (-1)."""


class Terms(NamedTuple):
    """The problem. No kernel changes it."""

    vessels: Array
    visits: Array
    places: Array
    moments: Array
    paces: Array
    """Empty unless `paced`."""
    paced: bool
    steps: Array
    anchors: Array
    """By vessel: positions that are always worth trying, padded with -1."""
    handling: Array
    output: Array
    """The work that a gang of each size does in a step."""
    closures: Array
    precedence: Array
    partners: Array
    """Pairs of vessels that a precedence or a row ties together."""
    reach: Array
    """By crane: how many sections it reaches, left of each section."""
    may_use: Array
    crane_out: Array
    weights: Array
    sections: int
    cranes: int
    total_steps: int
    period: int
    gap: int
    exclusive: bool
    buffers: bool
    names_bind: bool
    any_steady: bool
    plain_cranes: bool
    """No crane is ever out or out of reach."""
    first_stage: int
    """1 if the baseline is given, else 0."""
    coupled: bool
    """The scenarios' costs depend on the baseline."""
    crane_cost: float
    setup_cost: float
    gang_change_cost: float
    min_gang_steps: int
    gang_runs: bool
    """Whether either of those two is set."""
    unit: float
    """The size of a usual step in cost; temperatures are multiples of it."""
    penalty: float
    """The cost of leaving a vessel out."""
    has_rows: bool
    row_weight: float
    """The cost of a unit of violation in a traced row."""
    row_constants: Array
