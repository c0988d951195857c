"""A copy as data for other systems: `quayplan-schedule/1`, and the same calls as CSV."""

from collections.abc import Iterable
from typing import Any

from quayplan.domain.table import Table
from quayplan.errors import InputError
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.report.published.edition import Edition, Listed, Words

FORMAT = "quayplan-schedule/1"
_FIELDS = (
    *("id", "name", "voyage", "state", "eta", "etd", "berth", "from_metres", "to_metres"),
    *("berths", "leaves", "likely", "assumed", "remark"),
)
_PERCENTILES = [(event, n) for event in ("berths", "leaves") for n in (10, 50, 90)]


def as_data(words: Words, edition: Edition, calls: Iterable[Listed]) -> dict[str, Any]:
    """Without the calls that are over."""
    if words.instance.horizon.start is None or not words.instance.terminal.section_metres:
        raise InputError("This plan has no dates or no metres; publish it as a page or workbook.")
    return {
        "format": FORMAT,
        "version": edition.version,
        "now": unstructure(edition.now),
        "calls": [
            {name: unstructure(getattr(call, name)) for name in _FIELDS}
            for call in calls
            if call.state != "sailed"
        ],
    }


def as_table(data: dict[str, Any]) -> Table:
    """A row for each call, with a column for each percentile."""
    own = [name for name in _FIELDS if name != "likely"]
    rows = []
    for call in data["calls"]:
        flat = call | {"assumed": " ".join(call["assumed"])}
        likely = [*call["likely"]["berths"], *call["likely"]["leaves"]] if call["likely"] else []
        likely += [None] * (len(_PERCENTILES) - len(likely))
        rows.append([data["version"], data["now"], *(flat[name] for name in own), *likely])
    percentiles = (f"likely_{event}_{n}" for event, n in _PERCENTILES)
    return Table.plain(["version", "now", *own, *percentiles], rows)
