"""Seeded models on which the conformance suite tries a backend."""

from itertools import product

import numpy as np

from quayplan.milp import Linear, Model, Program, dot, total


def minimise(model: Model, objective: Linear) -> Program:
    model.objectives["cost"] = total([objective])
    return model.compile("cost")


def knapsack(items: int, rows: int, constant: float = 0.0) -> Program:
    """Taking nothing is a solution. With 250 items and 30 rows, no solver proves the best."""
    random = np.random.default_rng(items)
    weights = random.integers(1, 1000, (rows, items))
    profits = weights.sum(axis=0) // rows + random.integers(1, 500, items)
    model = Model()
    taken = [model.binary() for _ in range(items)]
    for row in weights:
        model.add(dot(row, taken) <= row.sum() // 2)
    return minimise(model, constant - dot(profits, taken))


def market_split(slack: bool = False) -> tuple[Program, np.ndarray]:
    """Equations with a planted solution that no solver finds in seconds, and that solution.

    With `slack`, they may be missed at a price, so solutions abound and the planted one costs 0.
    """
    random = np.random.default_rng(0)
    planted = random.integers(0, 2, 60)
    model = Model()
    chosen = [model.binary() for _ in planted]
    misses = []
    for row in random.integers(1, 100, (7, len(planted))):
        over, under = (model.continuous(0, 1e4 if slack else 0) for _ in range(2))
        model.add(dot(row, chosen) - over + under == row @ planted)
        misses += [over, under]
    return minimise(model, total(misses)), np.append(planted, np.zeros(len(misses)))


def one_machine(big_m: float) -> Program:
    """Jobs of 3, 5 and 7 steps, kept apart by big-M rows. Their least total end is 26."""
    lengths = (3, 5, 7)
    model = Model()
    starts = [model.continuous(0, 100) for _ in lengths]
    for first, second in ((0, 1), (0, 2), (1, 2)):
        ahead = model.binary()
        model.add(starts[first] + lengths[first] <= starts[second] + big_m * (1 - ahead))
        model.add(starts[second] + lengths[second] <= starts[first] + big_m * ahead)
    return minimise(model, total(starts) + sum(lengths))


def enumerated_optimum(program: Program) -> float:
    """The optimum of a small program whose columns are all binary."""
    points = np.array(list(product((0.0, 1.0), repeat=program.num_columns)))
    activity = points @ program.matrix.toarray().T
    holds = ((activity >= program.row_lower) & (activity <= program.row_upper)).all(axis=1)
    return float((points[holds] @ program.cost).min() + program.offset)
