"""What a later commit has lost of what a release saved."""

import json

import attrs


def losses(saved, current, place=""):
    """Where JSON data no longer holds what was saved. New keys and a later `format` may come."""
    if isinstance(saved, dict) and isinstance(current, dict):
        for key, value in saved.items():
            if key not in current:
                yield f"{place}/{key} is lost"
            elif key != "format":
                yield from losses(value, current[key], f"{place}/{key}")
    elif isinstance(saved, list) and isinstance(current, list) and len(saved) == len(current):
        for index, pair in enumerate(zip(saved, current, strict=True)):
            yield from losses(*pair, f"{place}/{index}")
    elif saved != current:
        yield f"{place} was {saved!r}, and is now {current!r}"


def config_as_data(config):
    parts = ("load", "disable", "settings", "solver_options", "rules", "sections")
    data = {"solve": attrs.asdict(config.solve)} | {part: getattr(config, part) for part in parts}
    return json.loads(json.dumps(data, default=str))
