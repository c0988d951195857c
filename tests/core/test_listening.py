import threading

import pytest

import quayplan
from quayplan.plugins.front import pareto


@pytest.mark.parametrize("stop", [None, threading.Event()])
@pytest.mark.parametrize("method", ["auto", "search", "exact", "rolling"])
@pytest.mark.parametrize("function", [quayplan.solve, pareto])
def test_an_error_in_on_progress_is_the_callers_own(queue, function, method, stop):
    mine = KeyError("mine")

    def fail(progress):
        raise mine

    with pytest.raises(KeyError) as caught:
        function(queue, method=method, on_progress=fail, stop=stop, iterations=100)
    assert caught.value is mine
    assert not (stop and stop.is_set())
