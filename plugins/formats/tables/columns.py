"""The columns that hold each field of a call."""

from collections.abc import Mapping
from typing import Any

from quayplan.plugins.formats.tables import rule_fields
from quayplan.plugins.formats.tables.date_text import parse_clock, parse_date
from quayplan.plugins.formats.tables.headers import Column, Columns
from quayplan.plugins.formats.tables.sense.readings import weigh_columns
from quayplan.plugins.formats.tables.settings import TableConfig
from quayplan.plugins.formats.tables.table import Table
from quayplan.plugins.formats.tables.text import is_blank, is_placeholder, key
from quayplan.plugins.formats.tables.vocabulary import LABELS

DATES = ("eta", "etd", "earliest_start", "latest_end")
ACTUAL = ("ata", "atb", "atd")
_SINGLE = ("name", "berth", "loa", "position", "min_cranes", "max_cranes", "delay_cost")
_DAYS = ("date", "day", "datum", "tag", "fecha", "data", "dia", "jour", "일자", "日期", "日付")
_BERTHING = ("etb", "berthing", "plannedberthing", "접안", "atracacao", "靠泊", "着岸")


def find_columns(table: Table, setup: TableConfig, of_rules: Mapping[str, Any]) -> Columns:
    """Actual times count only if they are used."""
    dated = [*DATES, *(name for name, kind in of_rules.items() if kind in rule_fields.DATES)]
    found = {field: table.find(field, dated=True) for field in dated if field not in table.weekly}
    found |= table.weekly
    table.used.update(*table.weekly.values())
    _add_days(table, found)
    found |= undated_columns(table, of_rules)
    if table.weekly and not found["name"]:
        found["name"] = found.get("service", [])
    found["remaining_moves"] = table.find_all("remaining_moves")
    found["alongside"] = table.find_all("alongside")
    found["status"] = table.find_all("status")
    found |= _actual_times(table, found, setup)
    weigh_columns(table, found)
    table.names = found["name"]
    return found


def undated_columns(table: Table, of_rules: Mapping[str, Any]) -> Columns:
    """Of the fields that a register of ships may have too."""
    single = [*_SINGLE, *(name for name, kind in of_rules.items() if kind not in rule_fields.DATES)]
    found = {field: table.find_likeliest(field) for field in LABELS if field not in of_rules}
    found |= {field: list(filter(None, [table.find_one(field)])) for field in single}
    found["name"] = found["name"] or table.find("imo") or table.find("call_sign")
    return found | {"moves": table.find("moves") or _parts_of_moves(table)}


def _add_days(table: Table, found: Columns) -> None:
    """An ETA of mere times takes the one column of days, and such an ETD takes the ETA's."""
    days = [column for column in table.columns if key(column.header) in _DAYS]
    if len(days) == 1 and _holds_times(table, found["eta"]):
        found["eta"] = [*days, *found["eta"]]
        table.used.update(days)
    if len(found["eta"]) == 2 and _holds_times(table, found["etd"]):
        table.sharing_day = found["etd"][0]
        table.note(f"{found['etd'][0]} has no days, so each stay is taken to be under 24 h")
        found["etd"] = [found["eta"][0], *found["etd"]]


def _holds_times(table: Table, columns: list[Column]) -> bool:
    cells = [row.at(columns[0].place) for row in table.rows[:200]] if len(columns) == 1 else []
    return any(map(parse_clock, cells)) and not any(map(parse_date, cells))


def _parts_of_moves(table: Table) -> list[Column]:
    parts = table.find("discharge") + table.find("load")
    if parts:
        parts += table.find("restows")
        table.note(f"moves are {' + '.join(column.header for column in parts)}")
    return parts


def _actual_times(table: Table, found: Columns, setup: TableConfig) -> Columns:
    preferred = setup.table.times == "actual"
    strict = preferred or not found["eta"]
    actual = {f: table.find(f, dated=True) if strict else table.find_all(f) for f in ACTUAL}
    actual = {f: c for f, c in actual.items() if c and c[0] not in found["eta"] + found["etd"]}
    # The berthing time stands in for an ETB, and the arrival for an ETA.
    berthing = any(word in key(column.header) for column in found["eta"] for word in _BERTHING)
    arrivals = [field for field in ("ata", "atb")[:: -1 if berthing else 1] if field in actual]
    used: Columns = {}
    if arrivals and not found["eta"]:
        used["eta"] = actual.pop(arrivals.pop(0))
    # "Departure (actual)" is a departure like any other, if the table has no other.
    if "atd" in actual and not found["etd"] and (not found["moves"] or actual["atd"][0].unit):
        used["etd"] = table.find("atd", dated=True)
        del actual["atd"]
    for field, columns in used.items():
        table.note(f"has no {field.upper()}, so the actual times in {columns[0]} are used")
    if preferred:
        if not actual and not used and table.lettered:
            table.note('times = "actual" has no effect, as no column is headed ATA, ATB or ATD')
        return used | {field: actual[field] for field in (*arrivals, "atd") if field in actual}
    cells = ((c, row.at(c.place)) for cs in actual.values() for c in cs for row in table.rows)
    filled = {
        column: None for column, cell in cells if not is_blank(cell) and not is_placeholder(cell)
    }
    if filled and setup.table.times is None:
        table.note(
            f"the actual times in {', '.join(map(str, filled))} are not used; "
            'to prefer them, set times = "actual" under [table]'
        )
    return used


def missing_fields(found: Columns, setup: TableConfig) -> list[str]:
    """Those that a call needs, and that neither a column nor a setting gives."""
    given = {field for field, columns in found.items() if columns}
    given |= {"loa"} if setup.registers or setup.defaults.loa else set()
    given |= {"moves"} if {"etd", "atd"} & given or setup.defaults.stay or setup.ships else set()
    return [field for field in ("name", "eta", "loa", "moves") if field not in given]


def require_columns(table: Table, found: Columns, setup: TableConfig) -> None:
    if missing := missing_fields(found, setup):
        ways = {
            "loa": "; or set loa under [defaults], or name a table of ships under [ships]",
            "moves": "; an ETD, or stay under [defaults], can stand in for the moves",
        }
        advice = "".join(ways.get(field, "") for field in missing)
        raise table.lacks(missing, advice)
