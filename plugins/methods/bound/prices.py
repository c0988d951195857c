"""The compiled steps of the volume algorithm: move the prices, and see what the vessels do."""

import math
from typing import NamedTuple

import numpy as np

from quayplan.plugins.methods.arrays import activity, pacing
from quayplan.plugins.methods.arrays.rows import BUFFER, POSITION
from quayplan.plugins.methods.bound import calls, row_prices, vessel
from quayplan.plugins.methods.bound.layout import Marks, Relaxation
from quayplan.plugins.methods.jit.compiler import entry, kernel
from quayplan.plugins.methods.jit.pointer import by_reference


class Step(NamedTuple):
    """The trial prices are the centre's, moved along the mean excess by these lengths."""

    cells: float = 0.0
    cranes: float = 0.0
    setups: float = 0.0
    moves: float = 0.0
    blend: float = 0.0
    """The share of the new choices in the mean excess."""
    marked: int = -1
    """A vessel whose choices are to be marked at the trial prices, in place of a step."""
    slack: float = 0.0
    tabulated: int = -1
    """A call, by its number, whose prices under the rows are wanted in place of a step."""


@entry
def take_step(relaxed: Relaxation, marks: Marks, step: Step) -> float:
    """Returns the bound at the new trial prices."""
    relaxed, marks = by_reference(relaxed), by_reference(marks)
    if step.tabulated >= 0:
        stage, index = divmod(step.tabulated, len(relaxed.terms.vessels))
        return row_prices.tabulate(relaxed, stage, index)
    if step.marked >= 0:
        cost = vessel.choose(relaxed, marks, step.marked)
        vessel.mark(relaxed, marks, step.marked, step.slack)
        return cost
    bound = -_move_cells(relaxed, step) - _move_cranes(relaxed, step)
    for index in range(len(relaxed.terms.vessels)):
        _move_moves(relaxed, step, index)
        bound += vessel.choose(relaxed, marks, index)
        if bound == math.inf:
            break
        _count_moves(relaxed, index, step.blend)
        for stage in range(relaxed.terms.first_stage, len(relaxed.chosen)):
            _count_use(relaxed, stage, index, step.blend)
    return bound


@kernel
def _move_cells(relaxed: Relaxation, step: Step) -> float:
    """Returns the worth of all cells."""
    terms, worth = relaxed.terms, 0.0
    keep, blend, zero = np.float32(1 - step.blend), np.float32(step.blend), np.float32(0)
    for stage in range(len(terms.weights) if terms.exclusive else 0):
        length = np.float32(step.cells * terms.weights[stage])
        centre, trial, excess = (
            relaxed.centre.cells[stage],
            relaxed.trial.cells[stage],
            relaxed.excess.cells[stage],
        )
        for moment in range(len(trial)):
            for section in range(terms.sections):
                trial[moment, section] = max(
                    centre[moment, section] + length * excess[moment, section], zero
                )
            for section in range(terms.sections):
                excess[moment, section] = keep * excess[moment, section] - blend
        sums = relaxed.cell_sums[stage]
        for moment in range(terms.total_steps):
            row, folded = 0.0, terms.steps[moment].folded
            for section in range(terms.sections):
                row += trial[folded, section]
                sums[moment + 1, section + 1] = sums[moment, section + 1] + row
        worth += sums[len(trial), terms.sections]
    return worth


@kernel
def _move_cranes(relaxed: Relaxation, step: Step) -> float:
    """Move the prices of cranes and setups; returns the worth of all cranes."""
    terms, centre, trial, excess = relaxed.terms, relaxed.centre, relaxed.trial, relaxed.excess
    worth = 0.0
    for stage in range(len(terms.weights)):
        weight = terms.weights[stage]
        for moment in range(trial.cranes.shape[1]):
            capacity = min(terms.steps[moment].capacity, len(terms.output) * len(terms.vessels))
            price = max(
                centre.cranes[stage, moment] + step.cranes * weight * excess.cranes[stage, moment],
                0.0,
            )
            trial.cranes[stage, moment] = price
            excess.cranes[stage, moment] += step.blend * (-capacity - excess.cranes[stage, moment])
            worth += price * capacity
        for index in range(len(trial.setups) if stage else 0):
            for offset in range(trial.setups.shape[2]):
                price = (
                    centre.setups[index, stage, offset]
                    + step.setups * weight * excess.setups[index, stage, offset]
                )
                trial.setups[index, stage, offset] = min(max(price, 0.0), weight * terms.setup_cost)
                excess.setups[index, stage, offset] *= 1 - step.blend
    return worth


@kernel
def _move_moves(relaxed: Relaxation, step: Step, index: int) -> None:
    terms, trial, excess = relaxed.terms, relaxed.trial.moves[index], relaxed.excess.moves[index]
    for stage in range(1, len(trial)):
        most = terms.weights[stage] * terms.vessels[index].move_cost / 2
        for position in range(trial.shape[1]):
            price = relaxed.centre.moves[index, stage, position]
            price += step.moves * terms.weights[stage] * excess[stage, position]
            trial[stage, position] = min(max(price, -most), most)
            excess[stage, position] *= 1 - step.blend


@kernel
def _count_moves(relaxed: Relaxation, index: int, blend: float) -> None:
    """Count each position near a chosen one too, or a call would dodge its price by a section."""
    excess, ship = relaxed.excess.moves[index], relaxed.terms.vessels[index]
    reach = max(ship.length // 2, 1)
    for stage in range(1, len(excess) if ship.move_cost > 0 else 0):
        for position in range(excess.shape[1]):
            here = max(reach - abs(position - relaxed.chosen[stage].position), 0)
            planned = max(reach - abs(position - relaxed.chosen[0].position), 0)
            excess[stage, position] += blend * (here - planned) / reach


@kernel
def _count_use(relaxed: Relaxation, stage: int, index: int, blend: float) -> None:
    """Add the cells and cranes of a chosen call to the mean excess."""
    terms, excess, call, gangs = relaxed.terms, relaxed.excess, relaxed.chosen[stage], relaxed.gangs
    ship, first, units = terms.vessels[index], terms.visits[0, index].earliest_start, 0
    for step in range(call.start, call.release):
        gangs[step - call.start] = 0
        if step < call.end and not pacing.is_idle(terms, index, call.start, step):
            gangs[step - call.start] = call.gang if call.gang else ship.min_cranes
            units = calls.add_step(relaxed, stage, index, step, call.gang, units)[1]
    in_full, in_slow = call.units - call.slow_units, int(call.slow_units)
    for unit in range(units if terms.paced else call.units):
        step = relaxed.units[unit].step
        if pacing.pace(terms, index, step) == 1:
            gangs[step - call.start] += in_full > 0
            in_full -= 1
        else:
            gangs[step - call.start] += in_slow > 0
            in_slow -= 1
    rectangle = relaxed.rectangles[stage, index]
    rectangle[0], rectangle[1] = call.start, call.release
    rectangle[2], rectangle[3] = call.position, call.position + ship.length
    calls.cliques_cost(relaxed, stage, index, call.position, (call.start, call.release), 1)
    stay, number = relaxed.stay[0], row_prices.number(relaxed, stage, index)
    stay.position, stay.start, stay.end = call.position, call.start, call.end
    stay.leave, stay.hold = call.leave, call.release
    activity.enter(relaxed.priced, number, (POSITION, BUFFER + 1), stay, gangs, 1)
    for step in range(call.start, call.release):
        cranes, folded = int(gangs[step - call.start]), terms.steps[step].folded
        if stage == 0 and calls.buffer_crane_price(relaxed, step) < 0:
            held = min(ship.most_held, ship.max_cranes - cranes)
            activity.add_buffer_cranes(relaxed.priced, number, step, held)
            cranes += held
        excess.cranes[stage, folded] += blend * cranes
        for section in range(call.position, call.position + ship.length):
            excess.cells[stage, folded, section] += np.float32(blend)
        if 0 <= step - first < excess.setups.shape[2]:
            for scenario in range(stage, stage + 1) if stage else range(1, len(terms.weights)):
                excess.setups[index, scenario, step - first] += blend * (
                    cranes if stage else -cranes
                )
