"""Files in and out, through the readers and writers that plugins offer."""

from pathlib import Path

import attrs

from quayplan import files, forms
from quayplan.config import Config
from quayplan.errors import InputError
from quayplan.hooks import Reader, Writer
from quayplan.instance import Instance
from quayplan.plan import Plan
from quayplan.plugin import Plugin, blamed_on
from quayplan.registry import Registry
from quayplan.result import Front, Result
from quayplan.rules import bind_rules, with_config_rules


def read_instance(path: files.StrPath, config: Config | None = None) -> Instance:
    """Read any file type that a plugin knows, and add the config's rules."""
    config = config or Config()
    registry = Registry(config)
    instance = attrs.evolve(_read(Path(path), registry), source=str(path))
    for plugin in registry.implementing("amend"):
        instance = plugin.call("amend", instance=instance, config=config)
    instance = with_config_rules(instance, config)
    bind_rules(instance, registry)
    return instance


def _read(path: Path, registry: Registry) -> Instance:
    offers: list[tuple[Plugin, Reader]] = registry.offers("readers")
    known = sorted({suffix for _, reader in offers for suffix in reader.suffixes if suffix})
    for plugin, reader in offers:
        if path.suffix.lower() in reader.suffixes:
            with blamed_on(plugin.name, f"to read {path}"):
                if (instance := reader.read(path, registry.config)) is not None:
                    return instance
    files.read_bytes(path)
    raise InputError(f"{path}: unknown kind of input; give a file of {', '.join(known)}")


def input_files(config: Config) -> list[Path]:
    """The config itself, and the files that it makes quayplan read."""
    named = [config.path(name) for name in config.load if name.endswith(".py")]
    for _, reader in Registry(config).offers("readers"):
        named += reader.other_files(config)
    return [Path(config.source), *named] if config.source else named


def write_instance(instance: Instance, path: files.StrPath) -> None:
    files.write_file(path, forms.to_json(forms.instance_to_data(instance)))


def read_plan(path: files.StrPath) -> Plan:
    return forms.plan_from_data(files.read_json(path), str(path))


def write_plan(plan: Plan, path: files.StrPath) -> None:
    files.write_file(path, forms.to_json(forms.plan_to_data(plan)))


def read_front(path: files.StrPath) -> Front:
    plans, exact = forms.front_from_data(files.read_json(path), str(path))
    return Front(plans=plans, exact=exact)


def write_front(front: Front, path: files.StrPath) -> None:
    files.write_file(path, forms.to_json(forms.front_to_data(front.plans, front.exact)))


def writer_for(path: files.StrPath, config: Config) -> tuple[Plugin, Writer]:
    offers: list[tuple[Plugin, Writer]] = Registry(config).offers("writers")
    by_suffix = {
        suffix: (plugin, writer) for plugin, writer in offers for suffix in writer.suffixes
    }
    if (suffix := Path(path).suffix.lower()) not in by_suffix:
        known = ", ".join(sorted(filter(None, by_suffix)))
        raise InputError(f"{path}: unknown kind of output; end the name in one of {known}")
    return by_suffix[suffix]


def write_result(result: Result, path: files.StrPath) -> None:
    """Save the plan in the file type that the name's ending asks for."""
    if result.plan is None:
        raise InputError(f"{path}: there is no plan to write. {result.reason}")
    for target, content in _render(result, Path(path)).items():
        files.write_file(target, content)


def _render(result: Result, path: Path) -> dict[Path, str | bytes]:
    plugin, writer = writer_for(path, result.config)
    with blamed_on(plugin.name, f"to write {path}"):
        return writer.render(result, path)


def render_for_notebook(result: Result) -> str | None:
    path = Path("chart.svg")
    offers = Registry(result.config).offers("writers")
    if result.plan is None or not any(path.suffix in writer.suffixes for _, writer in offers):
        return None
    content = _render(result, path)[path]
    drawing = content.decode() if isinstance(content, bytes) else content
    return drawing[drawing.index("<svg") :]
