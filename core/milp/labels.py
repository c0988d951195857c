"""Who wrote each row or column of a model, and under what name."""

from bisect import bisect_right
from collections.abc import Collection
from itertools import pairwise


class Labels:
    """Owners and names, stored once for a whole block."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.count = 0
        self._firsts: list[int] = []
        self._blocks: list[tuple[str, str, bool]] = []

    def add(self, owner: str, name: str, count: int = 1, numbered: bool = False) -> int:
        """Label the next `count` items, and return the index of the first."""
        first = self.count
        self._firsts.append(first)
        self._blocks.append((owner, name, numbered))
        self.count += count
        return first

    def find(self, index: int) -> tuple[str, str]:
        """The owner and the name of an item."""
        if not 0 <= index < self.count:
            raise IndexError(f"no {self.kind} {index}: the model has {self.count}")
        block = bisect_right(self._firsts, index) - 1
        owner, name, numbered = self._blocks[block]
        return owner, f"{name}[{index - self._firsts[block]}]" if name and numbered else name

    def owned_by(self, owners: Collection[str]) -> list[int]:
        blocks = zip(self._blocks, pairwise([*self._firsts, self.count]), strict=True)
        return [index for block, span in blocks if block[0] in owners for index in range(*span)]

    def describe(self, index: int) -> str:
        owner, name = self.find(index)
        text = f"{self.kind} {name!r}" if name else f"{self.kind} {index}"
        return f"{text} (written by {owner})" if owner else text
