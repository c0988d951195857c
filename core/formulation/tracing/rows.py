"""Traced rows as arrays. Each says that its terms and its variables sum to at most its `upper`."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from quayplan.domain.choices import Amounts, Counts, Flags

Records = NDArray[Any]


def _record(whole: str, real: str) -> np.dtype[Any]:
    return np.dtype([(n, "i4") for n in whole.split()] + [(n, "f8") for n in real.split()])


TERM = _record("row call value key size", "factor least most")
"""A value of a call in a row, with the least and the most that it can add."""
LINK = _record("row variable", "factor")
"""A variable in a row. With a negative factor the row defines it, and a row defines at most one."""
VARIABLE = _record("integer stage", "lower upper cost")
"""A variable of a rule's own. It is as low as its rows allow, and it costs nothing negative."""


class TracedRows(NamedTuple):
    upper: Amounts
    terms: Records
    links: Records
    variables: Records
    constant: Amounts
    """By stage: the cost that depends on nothing."""

    @classmethod
    def joined(cls, parts: Sequence["TracedRows"], stages: int) -> Self:
        terms, links, rows, variables = [np.zeros(0, TERM)], [np.zeros(0, LINK)], 0, 0
        for part in parts:
            terms.append(part.terms.copy())
            links.append(part.links.copy())
            terms[-1]["row"] += rows
            links[-1]["row"] += rows
            links[-1]["variable"] += variables
            rows, variables = rows + len(part.upper), variables + len(part.variables)
        return cls(
            np.concatenate([np.zeros(0), *(part.upper for part in parts)]),
            np.concatenate(terms),
            np.concatenate(links),
            np.concatenate([np.zeros(0, VARIABLE), *(part.variables for part in parts)]),
            sum((part.constant for part in parts), np.zeros(stages)),
        )

    def keeping(self, rows: Flags) -> Self:
        """Only these rows. All variables stay."""
        numbers = np.cumsum(rows) - 1
        terms, links = self.terms[rows[self.terms["row"]]], self.links[rows[self.links["row"]]]
        terms["row"], links["row"] = numbers[terms["row"]], numbers[links["row"]]
        return self._replace(upper=self.upper[rows], terms=terms, links=links)

    def by_row(self, rows: Counts, amounts: Amounts) -> Amounts:
        return np.bincount(rows, amounts, len(self.upper)).astype(float)

    def ranges(self) -> tuple[Amounts, Amounts]:
        """The least and the most that the terms of each row can sum to."""
        rows = self.terms["row"]
        return self.by_row(rows, self.terms["least"]), self.by_row(rows, self.terms["most"])

    def components(self) -> Counts:
        """For each row, a number that it shares with the rows that variables tie it to."""
        if not len(self.links):  # Most runs are spared the slow import.
            return np.arange(len(self.upper), dtype=np.int64)
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        rows, links = len(self.upper), self.links
        edges = np.ones(len(links)), (links["row"], rows + links["variable"])
        graph = coo_array(edges, shape=(rows + len(self.variables),) * 2)
        return connected_components(graph, directed=False)[1][:rows].astype(np.int64)

    def in_chains(self) -> Flags:
        """The rows that are tied to variables which build on each other four deep or more."""
        using, defining = (self.links[sign * self.links["factor"] > 0] for sign in (1, -1))
        deep = np.ones(len(self.variables), np.bool_)
        for _ in range(3):
            rows = self.by_row(using["row"], deep[using["variable"]]) > 0
            deep = np.bincount(defining["variable"], rows[defining["row"]], len(deep)) > 0
        if not deep.any():
            return np.zeros(len(self.upper), np.bool_)
        components = self.components()
        return np.isin(components, components[defining["row"][deep[defining["variable"]]]])

    def most_costs(self) -> Amounts:
        """By stage: no plan that keeps the rows is charged more."""
        variables = self.variables
        costs = variables["cost"] * variables["upper"]
        return self.constant + np.bincount(variables["stage"], costs, len(self.constant))


def run_starts(*keys: NDArray[Any]) -> Counts:
    """Where each run of equal keys begins."""
    begins = np.arange(len(keys[0])) == 0
    for key in keys:
        begins[1:] |= key[1:] != key[:-1]
    return np.flatnonzero(begins)
