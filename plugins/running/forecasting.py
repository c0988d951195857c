"""What the calls that have sailed teach about stays and slips, and each call's likely times."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import attrs
import numpy as np

from quayplan.domain.display import berth_name
from quayplan.domain.instance import Instance
from quayplan.domain.plan import Plan
from quayplan.domain.words import counted
from quayplan.plugins.formats.tables.settings import USUAL_LOA, TableConfig
from quayplan.plugins.record.grid import Grid, in_dates
from quayplan.plugins.record.record import DatedCall, Forecast, Learnt, Likely, Record, Stays
from quayplan.plugins.running.log import LEADS, LoggedCall

_HOUR = timedelta(hours=1)
_SHARES = (0.1, 0.5, 0.9)
_WEIGHT = 5
"""A default counts as much as this many calls. A pace needs as many."""
_LATEST = 200
"""Calls. Older ones are not learnt from."""
_USUAL = Learnt()
_BY_THE_PACE = 0.4
"""The share of a likely stay that comes from the learnt pace, and not from the plan."""
_PASSED_ON = 0.5
"""The share of the delay of the ship before it at its berth that a call is likely to suffer."""
_WIDER = 1.2
"""The calls that a range is learnt from are few, and are those that it was fitted to."""
_CONTRADICTS = 1.25


def _shrunk(values: Sequence[float], calls: int, usual: Sequence[float]) -> tuple[float, ...]:
    """The quantiles of the values, drawn towards the usual ones while the calls are few."""
    if not values:
        return tuple(usual)
    shares = _SHARES if len(usual) > 1 else (0.5,)
    own = calls / (calls + _WEIGHT)
    blend = own * np.quantile(values, shares) + (1 - own) * np.array(usual)
    return tuple(blend.round(3).tolist())


def _scale(ahead: timedelta) -> float:
    """Errors grow with the lead. This is 1 for a day."""
    return (max(ahead / _HOUR, 0) + 6) / 30


def stays_of(calls: Sequence[LoggedCall]) -> Stays | None:
    """The pace is the median slope between any two calls, which odd calls do not bend."""
    timed = [call for call in sorted(calls, key=lambda call: call.sailed) if call.stay][-_LATEST:]
    if len(timed) < _WEIGHT:
        return None
    hours = np.array([call.stay for call in timed])
    stays = Stays(calls=len(timed), usual=round(float(np.median(hours)), 2))
    if len(counted_calls := [call for call in timed if call.moves]) >= _WEIGHT:
        moves, hours = np.array([(call.moves, call.stay) for call in counted_calls]).T
        more, longer = moves[:, None] - moves, hours[:, None] - hours
        slopes = longer[more > 0] / more[more > 0]
        slope = float(np.median(slopes)) if len(slopes) else 0.0
        idle = float(np.median(hours - slope * moves))
        if slope <= 0 or idle < 0:
            slope, idle = float(np.median(hours / moves)), 0.0
        stays = attrs.evolve(stays, idle=round(idle, 2), pace=round(1 / slope, 2))
    ratios = defaultdict[str, list[float]](list)
    for call in (call for call in timed if call.service and call.stay):
        ratios[call.service].append((call.stay or 0) / stays.hours(call.moves, ""))
    services = {
        name: _shrunk(own, len(own), [1])[0] for name, own in sorted(ratios.items()) if len(own) > 2
    }
    return attrs.evolve(stays, services=services)


def contradictions(calls: Sequence[LoggedCall], setup: TableConfig) -> Iterator[str]:
    """The settings that the user gave, and that most calls belie."""
    timed = [call for call in calls if call.stay][-_LATEST:]
    moved = [call for call in timed if call.moves]
    quay, record = setup.terminal, f"the last {counted(len(moved), 'call')}"
    if "moves_per_crane_hour" in setup.config.sections["terminal"] and len(moved) >= _WEIGHT:
        rates = np.array([(call.moves or 0) / (call.stay or 1) for call in moved])
        sizes = [setup.size(call.loa or setup.defaults.loa or USUAL_LOA) for call in moved]
        gangs = np.array([(size.min_cranes, size.max_cranes) for size in sizes])
        gangs = gangs.clip(max=quay.cranes or 1)
        most, least = np.median(rates[:, None] / gangs**quay.interference, axis=0)
        if not least / _CONTRADICTS <= quay.moves_per_crane_hour <= most * _CONTRADICTS:
            yield (
                f"moves_per_crane_hour is {quay.moves_per_crane_hour:g}, but {record} made "
                f"{least:.0f} to {most:.0f}, by their gangs; remove it to go by the exports' stays"
            )
    if setup.defaults.stay and len(timed) >= _WEIGHT:
        given = setup.horizon.in_steps(setup.defaults.stay) * setup.horizon.step_minutes / 60
        usual = float(np.median([call.stay or 0 for call in timed]))
        if not usual / _CONTRADICTS <= given <= usual * _CONTRADICTS:
            yield (
                f"the stay under [defaults] is {given:g} h, but the calls so far stayed "
                f"{usual:.0f} h; remove it to have stays learnt"
            )


def learnt_from(log: Sequence[LoggedCall]) -> Learnt:
    """How long calls stay, and how the earlier plans came true."""
    calls = sorted((c for c in log if c.forecasts and c.berthed), key=lambda call: call.sailed)
    calls = calls[-_LATEST:]
    slips = [
        (call.berthed - each.planned.berths) / _HOUR / _scale(each.planned.berths - each.at)
        for call in calls
        for each in call.forecasts
        if call.berthed
    ]
    left = [call for call in calls if call.left and call.stay]
    pairs = [(call, each) for call in left for each in call.forecasts]
    ratios = [(call.stay or 0) / _hours(each.planned) for call, each in pairs]
    learnt = Learnt(
        stays=stays_of(log),
        slips=_shrunk(slips, len(calls), _USUAL.slips),
        ratio=_shrunk(ratios, len(left), [_USUAL.ratio])[0],
    )
    errors = []
    for call, each in pairs:
        slip = learnt.slips[1] * _scale(each.planned.berths - each.at) * _HOUR
        leaves = each.planned.berths + slip + _stay(learnt, each.planned, call.moves, call.service)
        errors.append(((call.left or leaves) - leaves) / _HOUR / _scale(leaves - each.at))
    low, _, high = _shrunk(errors, len(left), _USUAL.spread)
    return attrs.evolve(learnt, spread=(min(_WIDER * low, 0), 0, max(_WIDER * high, 0)))


def _stay(learnt: Learnt, planned: DatedCall, moves: float | None, service: str) -> timedelta:
    hours, stays = _hours(planned) * learnt.ratio, learnt.stays
    if stays and ((moves and stays.pace) or service in stays.services):
        share = _BY_THE_PACE * stays.calls / (stays.calls + _WEIGHT)
        hours += share * (stays.hours(moves, service) - hours)
    return hours * _HOUR


def likely_times(record: Record, instance: Instance, plan: Plan | None) -> dict[str, Likely]:
    """The plan's times, corrected by how the earlier plans came true."""
    planned, learnt, found = in_dates(instance, plan), record.learnt, dict[str, Likely]()
    grid = Grid.of(instance)
    now = record.now or grid.moment(grid.now)
    leaders: dict[int, str] = {}  # by section: the last call that lay there
    for name in sorted(planned, key=lambda name: planned[name].berths):
        call, dated = record.calls[name], planned[name]
        vessel, first = instance.vessels[instance.index[name]], grid.section(dated.metres)
        middle = first + vessel.length // 2
        if vessel.alongside:
            berths = [call.time] * 3
        else:
            slips = np.array(learnt.slips) * _scale(dated.berths - now)
            if middle in leaders:
                held_up = (found[leaders[middle]].leaves[1] - dated.berths) / _HOUR - slips[1]
                slips += _PASSED_ON * max(held_up, 0)
            berths = [max(dated.berths + slip * _HOUR, now) for slip in slips.tolist()]
        stay = _stay(learnt, dated, call.row.moves, call.told.service)
        if call.past and call.past.count:
            stay = dated.leaves - berths[1]  # a count says more than the usual pace
        leaves = max(berths[1] + stay, now)
        spread = [leaves + hours * _scale(leaves - now) * _HOUR for hours in learnt.spread]
        spread = [max(*pair, now) for pair in zip(spread, berths, strict=True)]
        found[name] = Likely(berths=_in_minutes(berths, grid), leaves=_in_minutes(spread, grid))
        leaders |= dict.fromkeys(range(first, first + vessel.length), name)
    return found


def forecasts_of(record: Record, instance: Instance, plan: Plan) -> Iterator[tuple[str, Forecast]]:
    """For each call that is listed as still to come."""
    likely, now = likely_times(record, instance, plan), record.now
    assert now is not None
    for name, dated in in_dates(instance, plan).items():
        call, vessel = record.calls[name], instance.vessels[instance.index[name]]
        if call.past or call.missing or call.told.eta is None or call.told.eta < now:
            continue
        forecast = Forecast(
            at=now,
            eta=call.told.eta,
            etd=call.told.etd,
            listed_berth=call.told.berth,
            planned=dated,
            planned_berth=berth_name(instance, vessel, plan.baseline[name]) or "",
            likely=likely[name],
        )
        yield name, forecast


def with_forecasts(record: Record, instance: Instance, plan: Plan) -> Record:
    """Each call keeps the first forecast within each lead, by which the plans are judged later."""
    calls = dict(record.calls)
    for name, forecast in forecasts_of(record, instance, plan):
        earlier = calls[name].forecasts
        nearest = min((each.eta - each.at for each in earlier), default=timedelta.max)
        if any(forecast.eta - forecast.at <= lead < nearest for lead in LEADS.values()):
            calls[name] = attrs.evolve(calls[name], forecasts=(*earlier, forecast))
    return attrs.evolve(record, calls=calls)


def _hours(call: DatedCall) -> float:
    return max((call.leaves - call.berths) / _HOUR, 1)


def _in_minutes(times: Sequence[datetime], grid: Grid) -> tuple[datetime, datetime, datetime]:
    """On the terminal's clock, with a plain offset."""
    local = (grid.horizon.local(time).isoformat(timespec="minutes") for time in times)
    low, middle, high = map(datetime.fromisoformat, local)
    return low, middle, high
