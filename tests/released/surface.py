"""What the installed quayplan offers, as tables of names with their signatures.

A command's flags and a file's keys are written as signatures too, so one comparison serves all.
`run` takes the words of a command, and returns what it prints.
"""

import enum
import importlib
import inspect
import json
import re
from collections import defaultdict
from types import SimpleNamespace

import attrs

import quayplan
from quayplan.backends.highs import Highs
from quayplan.milp import Model, Solver

# Users are handed these, or implement them, and never call the class.
NOT_CONSTRUCTED = {
    "Backend",
    "CallVariables",
    "Choices",
    "Expression",
    "Monitor",
    "StageVariables",
    "Task",
}


def python(public):
    """`public` lists names by module. Each class comes with all its members."""
    found, samples = {}, _samples()
    for home, names in public.items():
        module = importlib.import_module(home)
        for name in (name for name in names if hasattr(module, name)):
            thing = getattr(module, name)
            called = inspect.isfunction(thing) or (
                inspect.isclass(thing)
                and not issubclass(thing, Exception | enum.Enum)
                and name not in NOT_CONSTRUCTED
            )
            found[f"{home}.{name}"] = _signature(thing) if called else None
            if inspect.isclass(thing):
                found |= _members(f"{home}.{name}", samples.pop(name, thing))
    for name in ("formulation", "row"):
        found |= _members(f"<{name}>", samples[name])
    return found


def _samples():
    """Live objects, for the members that a class alone does not show."""
    model = Model()
    model.add(model.binary() >= 1)
    with Solver(Highs()) as solver:
        found = {"Model": model, "row": model.row(0), "Solver": solver}

    @quayplan.hookimpl
    def add_rows(choices, stages, formulation):
        found.update(Choices=choices, formulation=formulation)
        found.update(StageVariables=stages[0], CallVariables=stages[0].calls[0])

    config = quayplan.Config(plugins={"sampler": SimpleNamespace(add_rows=add_rows)})
    quayplan.build_model(quayplan.generate(1, 0, steps=48), config)
    return found


def _members(owner, thing):
    found = {}
    names = {*dir(thing), *getattr(thing, "__annotations__", ())}
    if inspect.isclass(thing) and attrs.has(thing):
        names |= attrs.fields_dict(thing).keys()
    for name in sorted(name for name in names if not name.startswith("_")):
        member = inspect.getattr_static(thing, name, None)
        found[f"{owner}.{name}"] = _signature(member, 1) if inspect.isfunction(member) else None
    return found


def _signature(function, skipped=0):
    words = []
    factories = attrs.fields_dict(function) if attrs.has(function) else {}
    for each in list(inspect.signature(function).parameters.values())[skipped:]:
        if each.kind is each.KEYWORD_ONLY and not {"*", "*args"} & set(words):
            words.append("*")
        default = each.default
        if default is attrs.NOTHING and each.name in factories:
            default = factories[each.name].default.factory()
        word = each.name if default is each.empty else f"{each.name}={_shown(default)}"
        words.append(
            {each.VAR_POSITIONAL: "*args", each.VAR_KEYWORD: "**keywords"}.get(each.kind, word)
        )
        if each.kind is each.POSITIONAL_ONLY:
            words = [*(word for word in words if word != "/"), "/"]
    return words


def _shown(default):
    # Such an object's own defaults are compared under its class, where it may gain fields.
    if attrs.has(kind := type(default)) and default == kind():
        return f"{kind.__name__}()"
    return repr(default)


def commands(run):
    names = [entry.split()[0] for entry in _entries(run("--help"), "Commands")]
    return {
        " ".join(["quayplan", *words]): _usage(run(*words, "--help"))
        for words in [[], *([name] for name in names)]
    }


def _entries(text, heading):
    section = text.partition(f"\n{heading}:\n")[2].partition("\n\n")[0]
    return re.split(r"\n(?=  \S)", section) if section else []


def _usage(text):
    def default(entry):
        if "required]" in entry:
            return ""
        stated = re.search(r"\[default: (.*?)\]", " ".join(entry.split()))
        return f"={stated[1] if stated else None}"

    listed = enumerate(_entries(text, "Arguments"), 1)
    words = [*(f"argument {place}{default(entry)}" for place, entry in listed), "*"]
    for entry in _entries(text, "Options"):
        *_, last = spelling = re.split(r"\s{2,}", entry.strip())[0].replace(",", "").split()
        value = "" if last.startswith("-") else " VALUE"
        words += [f"{flag}{value}{default(entry)}" for flag in spelling if flag.startswith("-")]
    return words


def plugins(run):
    """The names by which a config asks for a plugin, method, objective or solver."""
    text = run("plugins")
    names = [f"plugin {name}" for name in re.findall(r"^\S+", text, re.MULTILINE)]
    offers = re.findall(r"(?:\(|; |  )((?:backend|method|objective) [\w-]+)(?=[);,]|\n)", text)
    return dict.fromkeys(names + offers)


def keys(run):
    """The keys of each table in the published schemas, and the words that a key may take."""
    tables, found = defaultdict(list), {}

    def visit(schema, place):
        if not isinstance(schema, dict):
            return
        found.update(dict.fromkeys(f"{place} = {word}" for word in schema.get("enum", ())))
        if "properties" in schema:
            tables[place].append(schema)
        for key, inner in schema.get("properties", {}).items():
            visit(inner, f"{place}.{key}")
        for option in schema.get("anyOf", ()):
            visit(option, place)
        visit(schema.get("items"), f"{place}[]")
        visit(schema.get("additionalProperties"), f"{place}.*")

    for kind in ("instance", "plan", "config"):
        visit(json.loads(run("schema", kind)), kind)
    for place, options in tables.items():
        required = set.intersection(*(set(option.get("required", ())) for option in options))
        names = dict.fromkeys(key for option in options for key in option["properties"])
        found[place] = ["*", *(key if key in required else f"{key}=..." for key in names)]
    return found


def config_as_data(config):
    parts = ("load", "disable", "settings", "solver_options", "rules", "sections")
    data = {"solve": attrs.asdict(config.solve)} | {part: getattr(config, part) for part in parts}
    return json.loads(json.dumps(data, default=str))
