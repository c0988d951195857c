"""The set-up screen's form as a config, and a survey as that screen shows it."""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from typing import Any

import attrs

from quayplan import Config, InputError, fields
from quayplan.files.plain_data import unstructure
from quayplan.plugins.board.replies import Reply
from quayplan.plugins.board.requests import Corrections
from quayplan.plugins.board.settings import BERTH, TERMINAL, refusal
from quayplan.plugins.formats.tables import Guess, Survey
from quayplan.plugins.formats.tables.date_text import parse_clock, parse_date
from quayplan.plugins.formats.tables.settings import Quay

REQUIRED = {name: TERMINAL[name] for name in ("terminal.quay_metres", "terminal.cranes")}
PERIOD = {"table.arrives_from": "Arrivals from", "table.arrives_before": "Arrivals before"}
_LATE = "scenarios.late_hours"
_NUMBERS = TERMINAL | {
    _LATE: "Allow for ships up to this late (h)",
    "port_stay.before_work": "Alongside before the work (h)",
    "port_stay.after_work": "Alongside after the work (h)",
}
_BREAKS = "stoppages.daily"
_TEXTS = {"horizon.timezone": "Time zone", _BREAKS: "Daily breaks, as 12:00-12:30, 18:00-18:30"}
_IF_GUESSED = {
    "table.sheet": "Sheet",
    "table.encoding": "Encoding",
    "table.date_order": "Order of dates",
    "table.swapped_dates": "Swap day and month back",
    "table.hidden_rows": "Hidden rows",
    "table.decimal": "Decimal mark",
    "defaults.loa": "Length, if missing (m)",
    "defaults.stay": "Stay, if missing",
}
_CHOICES = {
    "table.date_order": ["day-first", "month-first", "year-first"],
    "table.swapped_dates": ["yes", "no"],
    "table.hidden_rows": ["read", "skip"],
    "table.decimal": [".", ","],
}
_QUESTIONS = {
    "table.columns": "Columns for {}",
    "table.keep": "Plan the calls whose {} is",
    "table.statuses": "The status {} means",
}
_AND, _NONE = " + ", "(none)"
_MOST_ROWS, _MOST_BERTHS, _SCENARIOS = 300, 20, 10


class Column(Reply):
    letter: str
    header: str
    field: str | None
    guessed: bool


class Row(Reply):
    label: str
    cells: list[str]
    faults: dict[str, str]
    """By letter; under "" for the row as a whole."""
    skipped: str
    unselected: str = ""
    """Why it is not planned, though nothing is wrong with it."""
    repeats: str = ""
    """An earlier row with the very same cells."""


class Setting(Reply):
    name: str
    label: str
    value: float | str | None
    numeric: bool
    required: bool
    guess: str
    """Why it was guessed, if it was."""
    choices: list[str]
    refusal: str = ""
    """Why the value that was just sent is not in force."""


class Surveyed(Reply):
    """How the uploaded table reads."""

    name: str
    columns: list[Column]
    fields: list[str]
    missing: list[str]
    rows: list[Row]
    """Those with faults first. A long table is cut short."""
    row_count: int = 0
    unplanned: int = 0
    """How many calls the settings leave out, such as those of other weeks."""
    calls: int = 0
    settings: list[Setting]
    notes: list[str]
    error: str = ""
    doubts: list[str]
    """Those of the notes that tell what made no sense."""
    stamp: str = ""
    """Changes with the table and its corrections."""
    corrections: Corrections | None = None
    """Those that are in force."""


def of_the_terminal(corrections: Corrections) -> Corrections:
    """Those that hold for the next table too."""
    settings = corrections.settings.items()
    return Corrections(settings={n: value for n, value in settings if not n.startswith("table.")})


def configured(config: Config, corrections: Corrections) -> Config:
    sections = unstructure(config.sections)
    rules = unstructure(config.rules)
    for name, value in corrections.settings.items():
        if _question(name):
            _answer(sections, name, str(value))
            continue
        # The list keeps out every setting that names a file or a plugin.
        if name not in {*_NUMBERS, *_IF_GUESSED, *PERIOD, *_TEXTS} and not name.startswith(BERTH):
            raise refusal(name)
        table, _, key = name.partition(".")
        if table == "port_stay":
            rules.setdefault(table, {})[key] = f"{fields.within(fields.as_number(value), 0, 24)} h"
        elif name == _BREAKS:
            list(_breaks(str(value)))  # they get their dates with the instance
        elif (name in PERIOD or name.startswith(BERTH)) and value == "":
            sections.get(table, {}).pop(key, None)
        elif name != _LATE:
            sections.setdefault(table, {})[key] = _as_setting(name, value)
        elif fields.within(fields.as_number(value), 0, 24 * 7):
            delay = {"triangular": ["0 h", "0 h", f"{value} h"]}
            sections["scenarios"] = {"count": _SCENARIOS, "delay": delay}
        else:
            sections.pop("scenarios", None)
        if name.startswith(BERTH):
            sections.setdefault("table", {})["other_berths"] = "anywhere"
    for field, letters in corrections.columns.items():
        columns = sections.setdefault("table", {}).setdefault("columns", {})
        columns[field] = [f"column {letter}" for letter in letters]
    return attrs.evolve(config, sections=sections, rules=rules)


def with_equal_shares(survey: Survey, corrections: Corrections) -> Corrections:
    """The table's berths share the quay, in the order of their names, until they are corrected.

    A name whose field was emptied is no berth.
    """
    given = corrections.settings
    quay = survey.config.sections.get("terminal", {}).get("quay_metres")
    names = [BERTH + name for name in survey.berths if given.get(BERTH + name) != ""]
    is_known = not any(guess.setting == "terminal.quay_metres" for guess in survey.guesses)
    if not (quay and is_known and 1 < len(names) <= _MOST_BERTHS):
        return corrections
    shares = {name: round(place * quay / len(names), -1) for place, name in enumerate(names)}
    return corrections.model_copy(update={"settings": shares | given})


def _question(setting: str) -> str:
    """How the form asks for a setting that has the table's own words in it; else nothing."""
    *tables, word = setting.split(".", 2)
    return _QUESTIONS.get(".".join(tables), "").format(word)


def _answer(sections: dict[str, Any], setting: str, answer: str) -> None:
    _, table, word = setting.split(".", 2)
    answers = sections.setdefault("table", {}).setdefault(table, {})
    if table == "statuses":
        listed = answers.get(answer, [])
        answers[answer] = [*([listed] if isinstance(listed, str) else listed), word]
    else:
        answers[word] = ["" if part == _NONE else part for part in answer.split(_AND)]


def _as_answer(choice: str | list[str]) -> str:
    return _AND.join(part or _NONE for part in ([choice] if isinstance(choice, str) else choice))


def _breaks(text: str) -> Iterator[tuple[timedelta, timedelta]]:
    for part in filter(str.strip, re.split("[,;]", text)):
        clocks = [parse_clock(each.strip()) for each in re.split("[-\u2013]", part)]
        times = [clock.since_midnight for clock in clocks if clock]
        if len(clocks) != 2 or len(set(times)) != 2:
            raise InputError(f"{fields.shown(part.strip())} is no break; write it as 12:00-12:30")
        yield times[0], times[1] + timedelta(days=times[1] < times[0])


def with_breaks(config: Config, corrections: Corrections, first: datetime | None) -> Config:
    """With the form's daily breaks as a rule, dated by the plan's `first` day."""
    breaks = list(_breaks(str(corrections.settings.get(_BREAKS, ""))))
    if not (breaks and first):
        return config
    if isinstance(config.rules.get("stoppages"), Mapping):
        raise InputError("The config takes its stoppages from a file; put the daily breaks there.")
    day = datetime.combine(first, time())
    daily = [
        {"start": (day + start).isoformat(), "end": (day + end).isoformat(), "every": "24 h"}
        for start, end in breaks
    ]
    stoppages = [*config.rules.get("stoppages", ()), *daily]
    return attrs.evolve(config, rules={**config.rules, "stoppages": stoppages})


def _as_setting(name: str, value: float | str) -> object:
    if name == "table.swapped_dates":
        return {"yes": True, "no": False}.get(str(value), value)
    if name not in PERIOD:
        return int(value) if isinstance(value, float) and value.is_integer() else value
    written = parse_date(str(value))
    days = {day for order, day in written.days.items() if order != "year-first"} if written else ()
    if not written or not written.has_year or len(days) != 1:
        raise InputError(f"{fields.shown(value)} is no clear date; write it as in 2027-03-15 06:00")
    since, zone = written.clock or (timedelta(), None)
    return (datetime.combine(min(days), time(), zone) + since).isoformat()


def describe(
    name: str,
    survey: Survey,
    corrections: Corrections,
    stamp: str,
    refusals: Mapping[str, str],
    config: Config,
) -> Surveyed:
    settings = [*_questions(survey, corrections), *_settings(survey, corrections, refusals, config)]
    error = _briefly(survey.error, name) if survey.question else survey.error
    error = re.sub(r"\nto plan without .*", "", error)  # it names a setting and a flag
    return Surveyed(
        name=name,
        columns=[Column.model_validate(each, from_attributes=True) for each in survey.columns],
        fields=list(survey.fields),
        missing=list(survey.missing),
        rows=_rows(survey, corrections),
        row_count=len(survey.rows),
        unplanned=len(survey.unselected),
        calls=len(survey.instance.vessels) if survey.instance else 0,
        settings=settings,
        notes=list(survey.notes),
        doubts=[_briefly(doubt, name) for doubt in survey.doubts],
        error="\n".join(refusals.values()) or error,
        stamp=stamp,
        corrections=corrections,
    )


def _briefly(doubt: str, name: str) -> str:
    """Without the file's name, or a remedy in the config that the screen has a control for."""
    told = doubt.removeprefix(name).partition(": ")[2]
    return re.sub(r";[^;]*\[table[^;]*$", "", told)


def _rows(survey: Survey, corrections: Corrections) -> list[Row]:
    skipped = {row.row: row.reason for row in survey.skipped}
    unselected = {row.row: row.reason for row in survey.unselected}
    faults: dict[str, dict[str, str]] = {}
    for cell in survey.bad_cells:
        faults.setdefault(cell.row, {})[cell.column or ""] = cell.message
    firsts: dict[tuple[str, ...], str] = {}
    repeats = {
        label: first
        for label, cells in survey.rows.items()
        if label not in unselected and (first := firsts.setdefault(cells, label)) != label
    }
    to_see = {*faults, *repeats, *corrections.cells, *corrections.left_out}
    to_see |= {label for label, reason in unselected.items() if "far from the rest" in reason}
    labels = sorted(
        survey.rows, key=lambda label: 0 if label in to_see else 1 + (label in unselected)
    )
    width = len(survey.columns)
    return [
        Row(
            label=label,
            cells=[*survey.rows[label], *[""] * width][:width],
            faults=faults.get(label, {}),
            skipped=skipped.get(label, ""),
            unselected=unselected.get(label, ""),
            repeats=repeats.get(label, ""),
        )
        for label in labels[:_MOST_ROWS]
    ]


def _questions(survey: Survey, corrections: Corrections) -> Iterator[Setting]:
    """The open one, those that a guess has answered for now, and those that the planner has."""
    asked = [guess for guess in (survey.question, *survey.guesses) if guess and guess.choices]
    # Without its answer, a question comes back with all its choices.
    asked += [
        Guess(setting=name, value=answer, reason="", choices=("", answer))
        for name, answer in corrections.settings.items()
    ]
    for guess in (guess for guess in asked if _question(guess.setting)):
        yield Setting(
            name=guess.setting,
            label=_question(guess.setting),
            value=None if guess.value is None else _as_answer(guess.value),
            numeric=False,
            required=guess.value is None,
            guess="" if guess.value is None else guess.reason,
            choices=[_as_answer(c) if guess.reason else c for c in guess.choices],
        )


def _settings(
    survey: Survey, corrections: Corrections, refusals: Mapping[str, str], config: Config
) -> Iterator[Setting]:
    of_config = [BERTH + name for name in config.sections.get("berths", {})]
    guesses, given = {g.setting: g for g in survey.guesses}, corrections.settings
    named = [*survey.berths, *(name[len(BERTH) :] for name in given if name.startswith(BERTH))]
    berths = {BERTH + name: f"Berth {name} begins at (m)" for name in named[:_MOST_BERTHS]}
    asked = {*guesses, *given}
    asked |= {"table.hidden_rows"} if any("hidden_rows =" in d for d in survey.doubts) else set()
    doubtful = {name: label for name, label in _IF_GUESSED.items() if name in asked}
    for name, label in (_NUMBERS | PERIOD | berths | doubtful | _TEXTS).items():
        table, _, key = name.partition(".")
        guess = guesses.get(name)
        usual = getattr(Quay(), key) if table == "terminal" else None
        value = survey.config.sections.get(table, {}).get(key, usual)
        if name in (_LATE, _BREAKS) or table == "port_stay":
            value = given.get(name)
        if guess and name in REQUIRED:
            guess = value = None
        if name in berths and value is not None and name not in {*given, *of_config}:
            guess = Guess(setting=name, value=value, reason="an equal share of the quay")
        choices = survey.sheets if key == "sheet" else _CHOICES.get(name, ())
        yield Setting(
            name=name,
            label=label,
            value=_shown("read" if value is None and key == "hidden_rows" else value, name),
            numeric=name in _NUMBERS or name in berths or name == "defaults.loa",
            required=name in REQUIRED,
            guess=guess.reason if guess else "",
            choices=list(choices),
            refusal=re.sub(r"^\[\w+\]: (\w+ (?=must|cannot))?", "", refusals.get(name, "")),
        )


def _shown(value: Any, name: str) -> float | str | None:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if name in PERIOD and isinstance(value, date | str):
        return fields.as_moment(value).isoformat(" ", "minutes").removesuffix(" 00:00")
    return value if isinstance(value, int | float | None) else str(value)
