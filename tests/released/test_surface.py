"""Every released name, argument, command, flag and key is still there."""

import pytest

import quayplan

from . import surface
from .comparison import breaks


def test_python_names(release, recorded):
    found = breaks(recorded("python.json"), surface.python(recorded("modules.json")))
    assert not found, "\n".join([f"This breaks programs written for {release.name}:", *found])


@pytest.mark.parametrize("part", [surface.commands, surface.plugins, surface.keys])
def test_the_command_line_and_configs(cli, release, recorded, part):
    found = breaks(recorded(f"{part.__name__}.json"), part(lambda *words: cli(*words).out))
    assert not found, "\n".join([f"This breaks what was written for {release.name}:", *found])


@pytest.mark.parametrize("name", ["InputError", "PluginError", "SolverError"])
def test_errors_keep_their_base(name):
    assert issubclass(getattr(quayplan, name), quayplan.QuayplanError)
