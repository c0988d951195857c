"""Gives a stage's cranes their names, with few changes during a stay."""

import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import accumulate, compress, groupby, pairwise

import attrs
import numpy as np

from quayplan.domain.choices import Choices
from quayplan.domain.plan import Call


def name_cranes(
    choices: Choices, calls: Mapping[int, Call], announced: Mapping[int, Call]
) -> dict[int, Call] | None:
    """The calls with names, by vessel; None if there is no way to give them.

    A call that works as it was `announced` keeps its names, unless another needs them.
    """
    starts = {vessel: _usable_starts(choices, vessel, call) for vessel, call in calls.items()}
    told = {
        vessel: [1 << first - 1 for first in _worked(old, old.first_crane)]
        for vessel, old in announced.items()
        if vessel in calls
        and old.same_work(calls[vessel])
        and old.first_crane
        and len(old.first_crane) == len(old.cranes)
        and min(_worked(old, old.first_crane), default=1) > 0
    }

    def keeping(vessels: Iterable[int]) -> dict[int, list[int]]:
        return starts | {v: list(map(operator.and_, starts[v], told[v])) for v in vessels}

    if (named := _named(choices, calls, keeping(told))) or not told:
        return named
    if not (named := _named(choices, calls, keeping(()))):
        return named
    kept = [v for v in told if named[v].first_crane == announced[v].first_crane]
    for vessel in [vessel for vessel in told if vessel not in kept]:
        # Only those in port with it can be in the way.
        near = {v: c for v, c in calls.items() if v == vessel or _meet(choices, c, calls[vessel])}
        trial = keeping(v for v in (*kept, vessel) if v in near)
        kept += [vessel] if _leaving_room(choices, near, trial) else []
    return _named(choices, calls, keeping(kept)) or named


def can_be_named(choices: Choices, calls: Mapping[int, Call], vessel: int, call: Call) -> bool:
    """Whether the calls still get names with one more, given that there are enough cranes."""
    if not choices.names_bind:
        return True
    # A steady gang ties all the steps of its stay together.
    whole = choices.uses("steady")
    near = {v: c for v, c in calls.items() if whole or _meet(choices, c, call)} | {vessel: call}
    starts = {v: _usable_starts(choices, v, c) for v, c in near.items()}
    return _leaving_room(choices, near, starts)


def _worked(call: Call, by_step: Iterable[int]) -> list[int]:
    """Only the steps in which a call has cranes need names."""
    return list(compress(by_step, call.cranes))


def _meet(choices: Choices, one: Call, two: Call) -> bool:
    apart = max(one.end - two.start, two.end - one.start)
    return (one.start < two.end and two.start < one.end) or apart > choices.period


def _from_the_left(choices: Choices, calls: Mapping[int, Call]) -> list[tuple[int, list[int]]]:
    """Each vessel, with the steps of the cycle in which it is worked."""
    order = sorted(calls.items(), key=lambda item: item[1].position)
    return [
        (v, [step % choices.period for step in _worked(c, range(c.start, c.end))]) for v, c in order
    ]


def _leaving_room(
    choices: Choices, calls: Mapping[int, Call], starts: dict[int, list[int]]
) -> bool:
    """Narrow `starts` to those that leave enough cranes on the right. False if one has none."""
    ceiling: dict[int, int] = defaultdict(lambda: choices.instance.terminal.cranes)
    for vessel, moments in reversed(_from_the_left(choices, calls)):
        steps = zip(starts[vessel], moments, calls[vessel].gangs, strict=True)
        options = [mask & _below(ceiling[moment] - count + 1) for mask, moment, count in steps]
        if choices.steady[vessel]:
            options = [_common(options)] * len(options)
        if not all(options):
            return False
        starts[vessel] = options
        ceiling.update((m, mask.bit_length() - 1) for m, mask in zip(moments, options, strict=True))
    return True


def _named(
    choices: Choices, calls: Mapping[int, Call], starts: dict[int, list[int]]
) -> dict[int, Call] | None:
    """From left to right, each vessel takes the names that change least during its stay."""
    if not _leaving_room(choices, calls, starts):
        return None
    named = dict(calls)
    floor: dict[int, int] = defaultdict(int)
    for vessel, moments in _from_the_left(choices, calls):
        call = calls[vessel]
        options = tuple(
            mask & ~_below(floor[m]) for mask, m in zip(starts[vessel], moments, strict=True)
        )
        firsts = _steadiest(options, call.gangs)
        floor.update(
            (m, first + count) for m, first, count in zip(moments, firsts, call.gangs, strict=True)
        )
        # In an idle step it has the name of the step before, or at first that of the step after.
        places = accumulate(map(bool, call.cranes))
        names = tuple((firsts or [0])[max(place - 1, 0)] + 1 for place in places)
        named[vessel] = call if names == call.first_crane else attrs.evolve(call, first_crane=names)
    return named


def _below(crane: int) -> int:
    """Sets of cranes are bit masks; this one holds those before `crane`, counted from 0."""
    return (1 << max(crane, 0)) - 1


def _common(masks: Iterable[int]) -> int:
    return reduce(operator.and_, masks, -1)


def _usable_starts(choices: Choices, vessel: int, call: Call) -> list[int]:
    """For each step with cranes, those at which a gang of its size can and may begin."""
    starts = _reachable_starts(choices, vessel, call)
    if "first_cranes" in choices.given:
        for offset, first in enumerate(choices.first_cranes[vessel, call.start : call.end]):
            starts[offset] &= 1 << int(first) - 1 if first else -1
    return _worked(call, starts)


def _reachable_starts(choices: Choices, vessel: int, call: Call) -> list[int]:
    if not choices.names_bind:
        return [-1] * len(call.cranes)
    usable = choices.serving(vessel, call.position) & ~choices.crane_out[call.start : call.end]
    masks = [
        int.from_bytes(row.tobytes(), "little")
        for row in np.packbits(usable, axis=1, bitorder="little")
    ]
    return [
        _common([mask >> n for n in range(count)])
        for mask, count in zip(masks, call.cranes, strict=True)
    ]


# Most calls of a revised plan are as they were.
@lru_cache(maxsize=20_000)
def _steadiest(options: tuple[int, ...], counts: tuple[int, ...]) -> Sequence[int]:
    """One first crane from each step's options, such that the fewest cranes join the gang."""
    if common := _common(options):
        return [(common & -common).bit_length() - 1] * len(options)
    # Nothing is gained by a change within a run of steps that are alike.
    runs = [(*alike, len(list(run))) for alike, run in groupby(zip(options, counts, strict=True))]
    # By first crane: how many have joined, the sum of names (lower leaves more room), the path.
    mask, _, steps = runs[0]
    paths = {first: (0, first * steps, [first] * steps) for first in _members(mask)}
    for (_, before, _), (mask, count, steps) in pairwise(runs):
        extended, best = {}, min(paths, key=paths.__getitem__)
        for first in _members(mask):
            # Of the gangs that share no crane with this one, only the best can matter.
            olds = paths.keys() & {best, *range(first - before + 1, first + count)}
            joined, height, path = min(
                (paths[old][0] + _joining(old, before, first, count), *paths[old][1:])
                for old in olds
            )
            extended[first] = joined, height + first * steps, path + [first] * steps
        paths = extended
    return min(paths.values())[2]


def _joining(old: int, before: int, first: int, count: int) -> int:
    """How many of a gang's cranes were not in the gang before it."""
    return count - max(0, min(old + before, first + count) - max(old, first))


def _members(mask: int) -> list[int]:
    return [crane for crane in range(mask.bit_length()) if mask >> crane & 1]
