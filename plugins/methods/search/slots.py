"""Finds the cheapest place and time for one vessel among the calls that stand."""

import math

from quayplan.plugins.methods.compiled import inline, kernel
from quayplan.plugins.methods.search import buffers, gangs, names, prices, quay
from quayplan.plugins.methods.search.chance import uniform
from quayplan.plugins.methods.search.layout import NEVER, Record, Search

WORK_TOLERANCE = gangs.WORK_TOLERANCE


@kernel
def insert(search: Search, stage: int, wish: Record, limit: float) -> bool:
    """Place the wish's vessel at its best slot that seems to cost at most `limit`."""
    terms, slot, vessel = search.terms, search.scratch.slot[0], wish.vessel
    visit, ship = terms.visits[stage, vessel], terms.vessels[vessel]
    first_leave, last_leave = quay.leave_range(search, stage, vessel)
    if ship.lateness_rate > 0:
        slack = (limit - terms.crane_cost * visit.shortest * ship.min_cranes) / ship.lateness_rate
        last_leave = min(last_leave, ship.expected_end + int(min(max(slack, -1.0), NEVER) + 1e-9))
    if stage == 0:
        last_leave = min(last_leave, ship.expected_end + ship.max_delay)
    first = max(visit.earliest_start, wish.not_before)
    slot.score, slot.limit = math.inf, limit
    # Most calls fit soon, so look a little way ahead first, and further only if need be.
    last = max(first + 2 * visit.shortest, ship.expected_end, first_leave, ship.given_end) + 24
    while first + visit.shortest <= last_leave:
        last = min(last, last_leave)
        obstacles = _look(search, stage, wish, (first, last), first_leave)
        if slot.score < math.inf:
            if wish.named:
                names.bound_room(search, slot.position, obstacles, stage, slot.start, slot.end)
            _measure_room(search, stage, wish, slot.position, (slot.start, slot.end))
            gangs.fill(search, stage, wish)
            quay.place(search, stage, vessel)
            return True
        if last == last_leave:
            break
        last += last - first
    return False


@kernel
def _look(
    search: Search, stage: int, wish: Record, window: tuple[int, int], first_leave: int
) -> int:
    """Try each promising position and gang within the window; returns the number of obstacles."""
    terms, scratch, vessel = search.terms, search.scratch, wish.vessel
    ship, visit, slot = terms.vessels[vessel], terms.visits[stage, vessel], scratch.slot[0]
    first, last = window
    obstacles = quay.list_obstacles(search, stage, first, last)
    if wish.named:
        names.push_gangs(search, stage, first, last, True)
    else:
        _measure_room(search, stage, wish, 0, window)
    for index in range(_list_positions(search, stage, wish, obstacles)):
        position = scratch.candidates[index]
        work = visit.workload * terms.places[vessel, position].work_factor
        cost = prices.position_cost(search, stage, vessel, position)
        fastest = max(
            visit.shortest, math.ceil((work - WORK_TOLERANCE) / terms.output[ship.max_cranes])
        )
        least = cost + terms.crane_cost * work
        slot.bias = wish.pull * abs(position - wish.aim)
        if wish.jitter > 0:
            slot.bias += wish.jitter * uniform(search)
        ceiling = min(slot.limit, slot.score - slot.bias) - least
        if prices.rising_cost(search, stage, vessel, first, first + fastest) > ceiling:
            continue
        blocks = _list_blocks(search, position, position + ship.length, obstacles)
        start = _next_opening(search, blocks, first, fastest, last)[0]
        if (
            start + fastest > last
            or prices.rising_cost(search, stage, vessel, start, start + fastest) > ceiling
        ):
            continue
        if wish.named:
            names.bound_room(search, position, obstacles, stage, start, last)
            _measure_room(search, stage, wish, position, (start, last))
        for gang in range(ship.min_cranes, wish.most_cranes + 1) if ship.steady else range(1):
            _scan(
                search,
                stage,
                wish,
                (position, gang, blocks),
                (start, last, first_leave, fastest),
                cost,
            )
    return obstacles


@kernel
def _list_positions(search: Search, stage: int, wish: Record, obstacles: int) -> int:
    """The wished position, the vessel's anchors, and each place flush against an obstacle."""
    terms, scratch, vessel = search.terms, search.scratch, wish.vessel
    places, ship = terms.places[vessel], terms.vessels[vessel]
    count = _add_position(
        search,
        0,
        places[wish.aim].leftward if places[wish.aim].leftward >= 0 else places[wish.aim].rightward,
    )
    if stage > 0 and (ship.move_cost > 0 or ship.move_rate > 0) and search.calls[0, vessel].placed:
        count = _add_position(search, count, search.calls[0, vessel].position)
    for index in range(terms.anchors.shape[1]):
        if (
            terms.anchors[vessel, index] < 0
            or places[terms.anchors[vessel, index]].leftward != terms.anchors[vessel, index]
        ):
            break
        count = _add_position(search, count, terms.anchors[vessel, index])
    for index in range(obstacles):
        block = scratch.obstacles[index]
        # Past an obstacle's near side there is nothing to gain by touching it.
        toward_right = (
            max(ship.home, wish.aim) + ship.length > block.left or stage == 0 or wish.jitter > 0
        )
        if block.left >= ship.length and (toward_right or wish.named):
            count = _add_position(search, count, places[block.left - ship.length].leftward)
        toward_left = min(ship.home, wish.aim) < block.right or stage == 0 or wish.jitter > 0
        if block.right < terms.sections and (toward_left or wish.named):
            count = _add_position(search, count, places[block.right].rightward)
    # Nearest first, so that the far ones are ruled out at a glance.
    centre = wish.aim if wish.pull > 1e-3 * terms.unit else ship.home
    for index in range(1, count):
        position, slot = scratch.candidates[index], index
        while slot and abs(scratch.candidates[slot - 1] - centre) > abs(position - centre):
            scratch.candidates[slot] = scratch.candidates[slot - 1]
            slot -= 1
        scratch.candidates[slot] = position
    return count


@inline
def _add_position(search: Search, count: int, position: int) -> int:
    candidates, known = search.scratch.candidates, position < 0
    for index in range(count):
        known |= candidates[index] == position
    candidates[count] = position
    return count if known else count + 1


@inline
def _list_blocks(search: Search, left: int, right: int, obstacles: int) -> int:
    """Pick out the obstacles on these sections."""
    scratch, count = search.scratch, 0
    for index in range(obstacles):
        scratch.in_the_way[count] = index
        count += (scratch.obstacles[index].left < right) & (left < scratch.obstacles[index].right)
    return count


@kernel
def _next_opening(
    search: Search, blocks: int, start: int, steps: int, last: int
) -> tuple[int, int]:
    """The first start at which the sections are free for `steps`, and how long they stay so."""
    terms, scratch = search.terms, search.scratch
    while start + steps <= last:
        opening, closing = start, min(start + terms.period - terms.gap, terms.total_steps)
        for index in range(blocks):
            block = scratch.obstacles[scratch.in_the_way[index]]
            opening = max(opening, quay.free_from(search, block, start))
            until = quay.free_until(search, block, start)
            closing = min(closing, until)
            if until < start + steps:
                opening = max(opening, block.end if block.start > start else NEVER)
        if opening == start:
            return (start, closing) if closing >= start + steps else (NEVER, 0)
        start = opening
    return NEVER, 0


@kernel
def _measure_room(
    search: Search, stage: int, wish: Record, position: int, window: tuple[int, int]
) -> None:
    """For each step: the cranes to be had, the running sums of work and cover, the next stall."""
    terms, room, vessel = search.terms, search.scratch.room, wish.vessel
    first, last = window
    fewest, most = terms.vessels[vessel].min_cranes, wish.most_cranes
    counts_cover = stage > 0 and terms.coupled
    done, covered, stall = 0.0, 0, last
    room[last].done, room[last].covered = 0.0, 0
    # Summed from the end, so the work in [start, end) is room[start].done - room[end].done.
    for step in range(last - 1, first - 1, -1):
        cranes = min(
            most, terms.steps[step].capacity - search.used[stage, terms.steps[step].folded]
        )
        if wish.named:
            cranes = min(cranes, names.longest_block(search, vessel, position, step))
        stall = step if cranes < fewest else stall
        if step < terms.vessels[vessel].given_end and terms.moments[vessel, step].given_gang:
            given = terms.moments[vessel, step].given_gang
            stall = step if not fewest <= given <= cranes else stall
            cranes = min(cranes, given)
        done += terms.output[cranes]
        covered += min(cranes, search.forecasts[vessel, step].cover) if counts_cover else 0
        room[step].cranes, room[step].stall, room[step].done, room[step].covered = (
            cranes,
            stall,
            done,
            covered,
        )


@kernel
def _scan(
    search: Search,
    stage: int,
    wish: Record,
    place: tuple[int, int, int],
    times: tuple[int, int, int, int],
    cost: float,
) -> None:
    """Try the starts at one position, earliest first, until no later one can be better."""
    terms, room, slot, vessel = (
        search.terms,
        search.scratch.room,
        search.scratch.slot[0],
        wish.vessel,
    )
    ship, visit = terms.vessels[vessel], terms.visits[stage, vessel]
    position, gang, blocks = place
    start, last, first_leave, fastest = times
    work = visit.workload * terms.places[vessel, position].work_factor - WORK_TOLERANCE
    pull = slot.bias
    fewest, most = (gang, gang) if gang else (ship.min_cranes, wish.most_cranes)
    longest = search.gangs.shape[2]
    if ship.tabled:
        fastest = longest = terms.handling[stage, vessel, gang]
    elif gang:
        fastest = max(fastest, math.ceil(work / terms.output[gang]))
    if gang and ship.given_end and terms.moments[vessel, ship.given_start].given_gang != gang:
        return
    least = terms.crane_cost * max(work * fewest / terms.output[fewest], fastest * fewest)
    while fastest > 0:
        start, closing = _next_opening(search, blocks, start, fastest, last)
        if start > visit.latest_start or start >= last:
            return
        ceiling = min(slot.limit, slot.score - pull) - cost - least
        if (
            prices.rising_cost(search, stage, vessel, start, max(start + fastest, first_leave))
            > ceiling
        ):
            return
        last_end = min(room[start].stall, closing, start + longest)
        for step in range(start, last_end if gang else start):
            if room[step].cranes < gang:
                last_end = step
                break
        if last_end < start + fastest <= start + longest:
            start = last_end + 1
            continue
        end = max(start + fastest, ship.given_end)
        while end <= last_end and (
            room[start].done - room[end].done < work
            or terms.moments[vessel, end].departure < first_leave
        ):
            end += 1
        end += 0 if ship.tabled else wish.stretch
        fixed = cost + prices.start_cost(search, stage, vessel, start)
        if end <= last_end and fixed < math.inf:
            if stage == 0 and terms.coupled:
                fixed += _harm(search, blocks, start)
            for stop in range(end, last_end + 1):
                leave = terms.moments[vessel, stop].departure
                if leave > min(closing, last) or (
                    stage == 0 and _delay(ship, start, leave) > ship.max_delay
                ):
                    break
                price = fixed + prices.rising_cost(search, stage, vessel, start, leave)
                crane_steps = gangs.least_crane_steps(search, work, stop - start, fewest, most)
                ceiling = min(slot.limit, slot.score - pull - 1e-9)
                if price + max(least, terms.crane_cost * fewest * (stop - start)) > ceiling:
                    break
                price += terms.crane_cost * crane_steps + prices.leave_cost(
                    search, stage, vessel, leave
                )
                if terms.coupled and stage == 0:
                    release = closing if terms.buffers else leave
                    price += prices.overrun_cost(search, vessel, release)
                    price += terms.setup_cost * buffers.uncovered(
                        search, vessel, start, stop, release
                    )
                elif terms.coupled:
                    price += terms.setup_cost * max(
                        crane_steps - room[start].covered + room[stop].covered, 0
                    )
                toll = wish.haste * (leave - start)
                if wish.toll:
                    toll += wish.toll * _toll(
                        search, stage, position, position + ship.length, start, leave
                    )
                if (
                    price <= slot.limit
                    and price + pull + toll < slot.score - 1e-9
                    and (
                        not (gang and wish.named)
                        or names.block_fits(search, vessel, position, start, stop, gang)
                    )
                ):
                    slot.position, slot.start, slot.end, slot.gang = position, start, stop, gang
                    slot.score = price + pull + toll
        start += 1


@inline
def _toll(search: Search, stage: int, left: int, right: int, start: int, leave: int) -> float:
    sums = search.tolls
    return float(
        sums[stage, leave, right]
        - sums[stage, leave, left]
        - sums[stage, start, right]
        + sums[stage, start, left]
    )


@inline
def _delay(ship: Record, start: int, leave: int) -> int:
    return int(max(start - ship.expected_start, 0) + max(leave - ship.expected_end, 0))


@kernel
def _harm(search: Search, blocks: int, start: int) -> float:
    """The overruns of earlier vessels whose buffers a baseline call at `start` cuts short."""
    harm = 0.0
    for index in range(blocks if search.terms.buffers else 0):
        block = search.scratch.obstacles[search.scratch.in_the_way[index]]
        if block.vessel >= 0:
            release = start - search.terms.gap + (0 if block.start < start else search.terms.period)
            harm += prices.overrun_cost(search, block.vessel, release)
    return harm
