"""Gives a stage's cranes their names, with few changes during a stay."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import attrs
import numpy as np

from quayplan.domain.choices import Choices
from quayplan.domain.plan import Call


def name_cranes(choices: Choices, calls: Sequence[Call]) -> list[Call]:
    """The calls with names; as they were, if none can be given.

    From left to right, each vessel takes the names that change least during its stay, among
    those that leave enough cranes for the vessels on its right.
    """
    cranes = choices.instance.terminal.cranes
    order = sorted(range(len(calls)), key=lambda vessel: calls[vessel].position)
    starts = [_usable_starts(choices, vessel, call) for vessel, call in enumerate(calls)]
    moments = [[step % choices.period for step in range(call.start, call.end)] for call in calls]

    ceiling: dict[int, int] = defaultdict(lambda: cranes)
    for vessel in reversed(order):
        options = [
            mask & _below(ceiling[moment] - count + 1)
            for mask, moment, count in zip(
                starts[vessel], moments[vessel], calls[vessel].cranes, strict=True
            )
        ]
        if choices.steady[vessel]:
            options = [_common(options)] * len(options)
        if not all(options):
            return list(calls)
        starts[vessel] = options
        ceiling.update(
            (m, mask.bit_length() - 1) for m, mask in zip(moments[vessel], options, strict=True)
        )

    named = list(calls)
    floor: dict[int, int] = defaultdict(int)
    for vessel in order:
        call = calls[vessel]
        options = [
            mask & ~_below(floor[m])
            for mask, m in zip(starts[vessel], moments[vessel], strict=True)
        ]
        firsts = _steadiest(options, call.cranes)
        floor.update(
            (m, first + count)
            for m, first, count in zip(moments[vessel], firsts, call.cranes, strict=True)
        )
        named[vessel] = attrs.evolve(call, first_crane=tuple(first + 1 for first in firsts))
    return named


def _below(crane: int) -> int:
    """Sets of cranes are bit masks; this one holds those before `crane`, counted from 0."""
    return (1 << max(crane, 0)) - 1


def _common(masks: Sequence[int]) -> int:
    common = -1
    for mask in masks:
        common &= mask
    return common


def _usable_starts(choices: Choices, vessel: int, call: Call) -> list[int]:
    """For each step, the cranes at which a gang of its size can and may begin."""
    starts = _reachable_starts(choices, vessel, call)
    if "first_cranes" in choices.given:
        for offset, first in enumerate(choices.first_cranes[vessel, call.start : call.end]):
            starts[offset] &= 1 << int(first) - 1 if first else -1
    return starts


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


def _steadiest(options: Sequence[int], counts: Sequence[int]) -> list[int]:
    """One first crane from each step's options, such that the fewest cranes join the gang."""
    if common := _common(options):
        return [(common & -common).bit_length() - 1] * len(options)
    # By first crane: how many have joined, the sum of names (lower leaves more room), the path.
    paths = {first: (0, first, [first]) for first in _members(options[0])}
    for mask, (before, count) in zip(options[1:], pairwise(counts), strict=True):
        extended = {}
        for first in _members(mask):
            joined, height, path = min(
                (
                    joined + count - max(0, min(old + before, first + count) - max(old, first)),
                    height,
                    path,
                )
                for old, (joined, height, path) in paths.items()
            )
            extended[first] = joined, height + first, [*path, first]
        paths = extended
    return min(paths.values())[2]


def _members(mask: int) -> list[int]:
    return [crane for crane in range(mask.bit_length()) if mask >> crane & 1]
