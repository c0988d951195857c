"""A survey as a commented config file."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import tomlkit

from quayplan.domain.words import counted, printable
from quayplan.files.plain_data import unstructure
from quayplan.plugins.formats.tables.settings import Quay
from quayplan.plugins.formats.tables.survey import Survey
from quayplan.plugins.formats.tables.text import some

_TABLES = (
    "terminal",
    "horizon",
    "table",
    "table.columns",
    "table.statuses",
    "table.keep",
    "table.drop",
    "defaults",
    "dcsa",
    "berths",
)
_TERMINAL = {
    "clearance_metres": "added to each ship's length",
    "moves_per_crane_hour": "the speed of one crane",
    "crane_cost": "for a crane at work",
}
_MOST_LINES = 40


def config_text(survey: Survey) -> str:
    """The settings of the survey's config that say how to read the table, as TOML with comments."""
    sections = survey.config.sections
    reasons = {guess.setting: guess.reason for guess in survey.guesses}
    title = _comment(f"How quayplan reads {survey.source}. Check each line that says GUESS.")
    blocks = [[title, '# To switch a setting on, remove its "# ".']]
    for name in _TABLES:
        section, _, inner = name.partition(".")
        given = sections.get(section, {}).get(inner, {}) if inner else sections.get(section, {})
        lines = [
            _line(key, value, f"GUESS: {why}" if (why := reasons.get(f"{name}.{key}")) else "")
            for key, value in given.items()
            if f"{name}.{key}" not in _TABLES
        ]
        lines += _comments(name, given, survey)
        blocks += [[f"[{name}]", *lines]] if lines else []
    whole = {name: unstructure(sections[name]) for name in ("ships", "sizes") if name in sections}
    if whole:
        blocks.append([tomlkit.dumps(whole).strip()])
    if "ships" not in sections and any("loa" in values for values in survey.assumed.values()):
        head = "# [ships]  # a second table, with each ship's LOA, usual moves and so on"
        blocks.append([head, '# file = "ships.csv"'])
    return "\n\n".join(map("\n".join, blocks)) + "\n"


def _comments(name: str, given: Mapping[str, Any], survey: Survey) -> Iterator[str]:
    def offer(key: str, value: object, why: str = "") -> list[str]:
        return [] if key in given else [f"# {_line(key, value, why)}"]

    if name == "terminal":
        for key, why in _TERMINAL.items():
            usual = attrs.fields_dict(Quay)[key].default
            yield from offer(key, f"{usual:g} per hour" if key == "crane_cost" else usual, why)
    elif name == "horizon":
        yield from offer("timezone", "Europe/Berlin", "needed if the clocks change in the week")
    elif name == "table":
        if survey.arrivals:
            first, last = (moment.date() for moment in survey.arrivals)
            yield f"# The table's arrivals run from {first} to {last}."
            yield from offer("arrives_from", first)
        if any("hidden_rows =" in note for note in survey.doubts):
            yield from offer("hidden_rows", "skip", "leave out the rows that the spreadsheet hides")
        if any('times = "actual"' in note for note in survey.notes):
            yield from offer("times", "actual", "prefer the actual times, where a row has them")
        for row in survey.skipped[:_MOST_LINES]:
            yield _comment(f"Left out: {f'{row.vessel} ({row.row})'.strip()}: {row.reason}")
    elif name == "table.columns":
        yield from _columns(given, survey)
    elif name == "berths" and not given and survey.berths:
        yield "# To keep ships near their berths, switch all on, and put in where each begins."
        quay = survey.config.sections["terminal"]["quay_metres"]
        for number, (berth, calls) in enumerate(list(survey.berths.items())[:_MOST_LINES]):
            metres = int(quay * number / len(survey.berths))
            yield from offer(berth, metres, f"metres; {counted(calls, 'call')}")


def _columns(given: Mapping[str, Any], survey: Survey) -> Iterator[str]:
    matched: dict[str, list[str]] = {}
    headers = [column.header for column in survey.columns]
    for column in survey.columns:
        if column.field and column.field not in given:
            own = column.header and headers.count(column.header) == 1
            name = column.header if own else f"column {column.letter}"
            matched.setdefault(column.field, []).append(name)
    if matched:
        yield "# These are known by their headers. To change one, switch it on and edit it."
    for field, names in matched.items():
        yield f"# {_line(field, names if names[1:] else names[0])}"
    for field in survey.missing:
        yield f"# {_line(field, 'My header', 'NEEDED: no column was found')}"
    unread = [c for c in survey.columns if not c.field and c.examples]
    for column in unread[:_MOST_LINES]:
        name = some([column.header]) or f"column {column.letter}"
        yield _comment(f"Not read: {name}, such as {some(column.examples[:2])}")


def _comment(text: str) -> str:
    return "# " + printable(text).replace("\n", " ")


def _line(key: str, value: object, why: str = "") -> str:
    line = tomlkit.dumps({key: value}).strip()
    return f"{line:<26} {_comment(why)}" if why else line
