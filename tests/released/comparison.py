"""What a later commit has broken. Additions break nothing."""

from typing import NamedTuple


class Argument(NamedTuple):
    place: int | None
    """None if it is given only by name."""
    default: str | None


def arguments(signature):
    """Read a signature such as `["path", "config=None", "*", "seed=0", "**keywords"]`."""
    found, by_name = {}, False
    for place, word in enumerate(signature):
        name, optional, default = word.partition("=")
        if name.startswith("*"):
            by_name = True
        elif name != "/":
            found[name] = Argument(None if by_name else place, default if optional else None)
    return found


def signature_breaks(released, current):
    old, new = arguments(released), arguments(current)
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"`{name}` was removed or renamed"
        elif was.place not in (None, now.place):
            yield f"`{name}` is no longer argument number {was.place + 1}"
        elif was.default is not None and now.default is None:
            yield f"`{name}` is now required"
        elif was.default not in (None, now.default):
            yield f"the default of `{name}` changed from {was.default} to {now.default}"
    for name, now in new.items():
        if name not in old and now.default is None:
            yield f"`{name}` is new and required"
    for rest in ("*args", "**keywords"):
        if rest in released and rest not in current:
            yield f"it no longer takes `{rest}`"
    for name in _named(released) - _named(current):
        if name in new:
            yield f"`{name}` can no longer be given by name"


def _named(signature):
    return set(arguments(signature[signature.index("/") :] if "/" in signature else signature))


def breaks(released, current):
    """Compare two tables of names, each with its signature, or None if it is not called."""
    found = []
    for name, signature in released.items():
        if name not in current:
            found.append(f"{name} was removed or renamed")
        elif signature is not None and current[name] is None:
            found.append(f"{name} can no longer be called")
        elif signature is not None:
            found += [f"{name}: {fault}" for fault in signature_breaks(signature, current[name])]
    return found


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
