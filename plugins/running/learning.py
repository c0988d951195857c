"""A running plan's scenarios, drawn from its own record of estimates and actual times."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from statistics import NormalDist
from typing import Any

import attrs
import numpy as np
import tomlkit

from quayplan.domain import display
from quayplan.domain.instance import Instance
from quayplan.domain.words import counted, joined
from quayplan.extension.config import Config
from quayplan.plugins.running.log import LEADS, LoggedCall
from quayplan.plugins.running.planning import TUNING
from quayplan.plugins.uncertainty.scenarios.plugin import with_scenarios
from quayplan.plugins.uncertainty.scenarios.sampling import Law, Sampler
from quayplan.plugins.uncertainty.scenarios.settings import SECTION, Recipe, read_recipe

ENOUGH = 20
"""Calls, for one lead or one service."""
REMEMBERED = 1000
"""Calls. Older ones are not learnt from, since lines change their habits."""
_SHARES = (np.arange(25) + 0.5) / 25
"""A law is kept as these quantiles, among which are the 10th and 90th percentiles."""
_KERNEL = np.array([NormalDist().inv_cdf(share) for share in _SHARES])
_HOUR = timedelta(hours=1)
_DEFAULT_LEADS = [
    {"ahead": "1 d", "delay": {"normal": ["1 h", "3 h"]}},
    {"ahead": "7 d", "delay": {"normal": ["6 h", "30 h"]}},
]
_DEFAULT_WORKLOAD = {"uniform": [0.9, 1.2]}

Laws = dict[str, list[float]]
"""By lead: equally likely delays in hours, in rising order."""


def errors(calls: Iterable[LoggedCall]) -> dict[str, list[list[float]]]:
    """By lead and call: the actual time less each ETA that stood when it was so far ahead.

    They are in hours. A ship that slips comes within the same lead more than once.
    """
    found: dict[str, list[list[float]]] = {name: [] for name in LEADS}
    for call in calls:
        if not (actual := call.arrived or call.berthed):
            continue
        untils = [*(min(since, actual) for since, _ in call.estimates[1:]), actual]
        stood = list(zip(call.estimates, untils, strict=False))
        for name, lead in LEADS.items():
            own = [actual - eta for (since, eta), until in stood if since <= eta - lead < until]
            found[name] += [[error / _HOUR for error in own]] if own else []
    return found


def _law(by_call: list[list[float]]) -> list[float]:
    """Smoothed by Silverman's rule, since a few dozen calls show too narrow a range."""
    hours = np.concatenate(by_call)
    spread = min(hours.std(), np.ptp(np.quantile(hours, (0.25, 0.75))) / 1.34)
    smoothed = hours[:, None] + 0.9 * spread * len(by_call) ** -0.2 * _KERNEL
    law: list[float] = np.quantile(smoothed, _SHARES).round(1).tolist()
    return law


def learnt(calls: Sequence[LoggedCall]) -> tuple[Laws, dict[str, Laws]]:
    """The laws of all calls, and of each service, at the leads that have enough."""

    def laws(some: Sequence[LoggedCall]) -> Laws:
        return {lead: _law(each) for lead, each in errors(some).items() if len(each) >= ENOUGH}

    calls = sorted((call for call in calls if call.berthed), key=lambda call: call.sailed)
    calls = calls[-REMEMBERED:]
    services = defaultdict[str, list[LoggedCall]](list)
    for call in (call for call in calls if call.service):
        services[call.service].append(call)
    common, own = laws(calls), {name: laws(some) for name, some in services.items()}
    return common, {name: common | laws for name, laws in sorted(own.items()) if laws}


def as_settings(common: Laws, services: Mapping[str, Laws]) -> dict[str, Any]:
    """As keys of `[scenarios]`."""

    def leads(laws: Laws) -> list[dict[str, Any]]:
        return [
            {"ahead": lead, "delay": {"values": [f"{hours:g} h" for hours in laws[lead]]}}
            for lead in LEADS
            if lead in laws
        ]

    classes = [{"name": n, "services": [n], "leads": leads(laws)} for n, laws in services.items()]
    return {"leads": leads(common), "classes": classes}


def with_own_scenarios(
    instance: Instance, config: Config, record: Sequence[LoggedCall]
) -> tuple[Instance, Sampler | None]:
    """With the scenarios of `[scenarios]`, if it is given, and what they were drawn by."""
    if SECTION not in config.sections:
        return instance, None
    recipe, table = read_recipe(instance, config), {"spread": True, **config.sections[SECTION]}
    table.pop("learn", None)
    if recipe.count is None and not (recipe.listed or recipe.reduce_to):
        table["count"] = TUNING.scenarios
    stated = any((recipe.delay, recipe.history, recipe.leads))
    if learns := not stated if recipe.learn is None else recipe.learn:
        table |= {} if stated else {"leads": _DEFAULT_LEADS}
        table |= {} if recipe.has_distributions else {"workload": _DEFAULT_WORKLOAD}
    config = attrs.evolve(config, sections={**config.sections, SECTION: table})
    if learns and table.get("count", 1 - bool(recipe.listed)):
        table, note = _with_record(instance, config, record, "the config" if stated else "")
        config = attrs.evolve(config, sections={**config.sections, SECTION: table})
        instance = attrs.evolve(instance, notes=(*instance.notes, note))
    recipe = read_recipe(instance, config)
    draws = recipe.count if recipe.count is not None else not recipe.listed
    sampler = Sampler.of(instance, config, recipe) if draws else None
    return with_scenarios(instance, config), sampler


def _with_record(
    instance: Instance, config: Config, record: Sequence[LoggedCall], source: str
) -> tuple[dict[str, Any], str]:
    table, (common, services) = dict(config.sections[SECTION]), learnt(record)
    otherwise = f"those of {source}" if source else "the defaults"
    if not common:
        most = max(map(len, errors(record).values()))
        return table, (
            f"delays are learnt once {ENOUGH} calls have an earlier ETA and an actual time, "
            f"and {most} have; until then they are {otherwise}"
        )
    note = f"delays {joined(common)} ahead are learnt from the record"
    note += f", and by service for {joined(services)}" if services else ""
    # Further ahead than the record reaches, an ETA is no surer than it was taken to be.
    recipe: Recipe = attrs.evolve(read_recipe(instance, config), classes=())
    law, last = Sampler.of(instance, config, recipe).common, [*common][-1]
    further = {
        lead: hours
        for lead, ahead in LEADS.items()
        if ahead > LEADS[last] and _width(hours := _at(law, ahead, instance)) > _width(common[last])
    }
    note += f"; further ahead they are {otherwise}" if further else ""
    own = as_settings(further | common, {n: further | laws for n, laws in services.items()})
    table = {key: value for key, value in table.items() if key not in ("delay", "history")}
    return table | own | {"classes": [*table.get("classes", ()), *own["classes"]]}, note


def _at(law: Law, ahead: timedelta, instance: Instance) -> list[float]:
    step = timedelta(minutes=instance.horizon.step_minutes)
    return sorted(
        round(law.delay_at(p, ahead / step) * (step / _HOUR), 1) for p in _SHARES.tolist()
    )


def usual_range(hours: Sequence[float]) -> tuple[float, float]:
    """The 10th and 90th percentile of a law."""
    return hours[2], hours[-3]


def _width(hours: Sequence[float]) -> float:
    return float(np.ptp(usual_range(hours)))


def summary(calls: Sequence[LoggedCall]) -> str:
    """The record's delays as a table, and as the settings that draw them."""

    def row(lead: str, sample: list[list[float]]) -> list[str]:
        hours = np.quantile(np.concatenate(sample), (0.1, 0.5, 0.9)) if sample else ()
        return [lead, str(len(sample)), *([f"{each:+.1f}" for each in hours] or "---")]

    head = ("Ahead", "Calls", "10% (h)", "Median (h)", "90% (h)")
    text = display.table(head, (row(*each) for each in errors(calls).items()))
    common, services = learnt(calls)
    if not common:
        return f"{text}\n\nA lead needs {counted(ENOUGH, 'call')} to be learnt, and none has."
    settings = {key: value for key, value in as_settings(common, services).items() if value}
    return f"{text}\n\n{tomlkit.dumps({SECTION: settings})}".rstrip()
