from types import SimpleNamespace

import pytest

from quayplan import Config, Declaration, hookimpl


@pytest.fixture(scope="session")
def mine():
    """Make a config with the plugin "mine", from its hooks and what it declares."""

    def make(*hooks, given=None, **declared):
        def declare():
            return Declaration(**declared)

        plugin = SimpleNamespace(**{hook.__name__: hookimpl(hook) for hook in (*hooks, declare)})
        return Config(plugins={"mine": plugin}, settings={} if given is None else {"mine": given})

    return make


@pytest.fixture
def pilots(examples):
    """The example plugin with one pilot on duty, whether or not it is installed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(examples / "plugin")
        yield Config(load=["pilots"], settings={"pilots": {"on_duty": 1}})
