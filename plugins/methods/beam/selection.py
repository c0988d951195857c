"""Keeps the best children, and only one of those that are alike."""

import math

import numpy as np

from quayplan.plugins.methods.beam.layout import Selection
from quayplan.plugins.methods.jit.compiler import inline, kernel


@inline
def mix(key: int, number: int) -> int:
    """A hash of the two."""
    bits = (np.uint64(key) + np.uint64(number) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return int(np.int64(bits ^ (bits >> np.uint64(29))))


@kernel
def offer(selection: Selection, rank: float, key: int, parent: int, choice: int) -> None:
    head, slot = selection.head[0], _slot(selection, key)
    if selection.slots[slot] == 0:
        head.count += 1
        selection.slots[slot] = head.count
    elif selection.children[selection.slots[slot] - 1].rank <= rank:
        return
    child = selection.children[selection.slots[slot] - 1]
    child.rank, child.key, child.parent, child.choice, child.slot = rank, key, parent, choice, slot
    if head.count == len(selection.children):
        trim(selection)


@inline
def _slot(selection: Selection, key: int) -> int:
    slots = selection.slots
    slot = (key >> 20) & (len(slots) - 1)
    while slots[slot] and selection.children[slots[slot] - 1].key != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def trim(selection: Selection) -> None:
    """Keep the beam's width of them, or a little less. Bisection finds the cut without sorting."""
    head, children = selection.head[0], selection.children
    count, low, high = int(head.count), math.inf, -math.inf
    if count <= head.width:
        return
    for number in range(count):
        low, high = min(low, children[number].rank), max(high, children[number].rank)
    for _ in range(40):
        middle, below = (low + high) / 2, 0
        for number in range(count):
            below += children[number].rank <= middle
        low, high = (low, middle) if below > head.width else (middle, high)
        if 0.9 * head.width <= below <= head.width:
            break
    clear(selection, low)
    for number in range(count):
        if children[number].rank <= low and head.count < head.width:
            slot = children[number].slot = _slot(selection, children[number].key)
            children[head.count] = children[number]
            head.count += 1
            selection.slots[slot] = head.count


@kernel
def clear(selection: Selection, cut: float) -> None:
    """From now on, only children below `cut` are wanted."""
    head = selection.head[0]
    for number in range(head.count):
        selection.slots[selection.children[number].slot] = 0
    head.count, head.cut = 0, cut
