from quayplan.backends.conformance import BackendConformance


class TestBuiltIn(BackendConformance):
    """The `backend` fixture gives each of the three in turn."""
