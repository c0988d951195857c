"""An instance as a record, for a plan that begins with a week and not with an export."""

from collections.abc import Mapping

import attrs

from quayplan.domain.instance import Instance, Vessel
from quayplan.domain.past import whole_instance
from quayplan.domain.plan import Call
from quayplan.extension.config import Config
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.rows import ExportRow
from quayplan.plugins.record.grid import Grid
from quayplan.plugins.record.record import CallRecord, Count, Known, Past, Record, Worked


def record_of(instance: Instance, config: Config) -> Record:
    """The record from which `instance_of` makes this instance again."""
    grid, week = Grid.of(instance, config), whole_instance(instance)
    pasts, now = pasts_of(instance, grid), grid.moment(instance.now)
    calls = {
        vessel.id: CallRecord(
            id=vessel.id,
            told=row_of(vessel, grid),
            past=pasts.get(vessel.id),
            listed=min(grid.moment(vessel.expected_start), now),
        )
        for vessel in week.vessels
    }
    vessels = [attrs.evolve(vessel, work_done=None).without_past() for vessel in week.vessels]
    return Record(
        name=instance.name,
        now=None if instance.horizon.now is None else now,
        calls=calls,
        rules=unstructure(instance.rules),
        week=attrs.evolve(week, vessels=vessels, rules={}, source="", notes=(), configs=()),
    )


def row_of(vessel: Vessel, grid: Grid) -> ExportRow:
    """The row that would give this vessel."""
    loa = grid.metres(vessel.length) - grid.quay.clearance_metres
    preferred = vessel.preferred_position
    return ExportRow(
        row="",
        name=vessel.ship_name,
        voyages=tuple(filter(None, vessel.voyage.split("/"))),
        service=vessel.service,
        line=vessel.line,
        eta=grid.moment(vessel.expected_start),
        etd=grid.moment(vessel.expected_end),
        loa=None if "loa" in vessel.assumed else max(loa, 1),
        moves=None if "stay" in vessel.assumed else round(grid.moves(vessel.workload), 3),
        position=None if preferred is None else grid.metres(preferred),
        min_cranes=vessel.min_cranes,
        max_cranes=vessel.max_cranes,
        delay_cost=vessel.delay_cost,
        rule_fields=vessel.extra,
    )


def pasts_of(instance: Instance, grid: Grid) -> dict[str, Past]:
    """What the instance takes to have happened, by call."""

    def past(call: Call, followers: Mapping[str, int]) -> Past:
        return Past(
            berthed=Known(grid.moment(call.start), "assumed"),
            lies=Known(grid.metres(call.position), "assumed"),
            worked=Worked(
                cranes=call.cranes, first_crane=call.first_crane, followers=dict(followers)
            ),
        )

    pasts = {}
    for vessel in instance.vessels:
        if vessel.berthed:
            count = Count(grid.moves(vessel.workload), grid.moment(instance.now))
            lying = attrs.evolve(past(vessel.berthed, {}), count=Known(count, "assumed"))
            if vessel.past_unknown:
                lying = attrs.evolve(lying, berthed=Known(lying.berthed.value, "told"))
            pasts[vessel.id] = lying
    for gone in instance.sailed:
        left = Known(grid.moment(gone.call.departure), "assumed")
        pasts[gone.vessel.id] = attrs.evolve(past(gone.call, gone.followers), left=left)
    return pasts
