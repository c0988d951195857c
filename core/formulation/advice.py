"""How to write what a rule meant, where Python's own error does not say it."""

import re

from quayplan.domain.instance import Vessel
from quayplan.errors import suggest
from quayplan.formulation.builder import Formulation
from quayplan.formulation.stage import StageVariables
from quayplan.milp import Model

_VALUE = "(Variable|Expression)"
_BY_MESSAGE = {
    f"'{_VALUE}' does not support ufuncs": (
        "for `np.maximum(0, x)` write formulation.positive_part(x), and for `np.abs(x)` add "
        "formulation.positive_part(-x) to that"
    ),
    f"for (unary ~|[&|^]): .*'{_VALUE}'": (
        "for `a & b` write formulation.positive_part(a + b - 1), for `a | b` write "
        "formulation.exceeds(a + b, 0), and for `~a` write 1 - a"
    ),
    rf"for (//?|%): .*'{_VALUE}'|^{_VALUE}\(": (
        "a variable has no value yet, so sum over the steps, as in "
        "`sum(price[t % 24] * call.starts_at(t) for t in stage.steps)`"
    ),
    r"'Constraint'|not Constraint$": (
        "a comparison is no number; for `x > level` as 1 or 0, write formulation.exceeds(x, level)"
    ),
    r"'method'|not method$": "give it its step, as in call.cranes(step) for step in stage.steps",
    f"'{_VALUE}' object is not callable": "it has no step, so leave out the brackets",
}
_ARGUMENTS = {"model": Model, "stage": StageVariables, "formulation": Formulation}


def advice_on(error: BaseException) -> str:
    """For an error in `add_rows`; empty if there is none to give."""
    if isinstance(error, AttributeError) and isinstance(error.obj, (Vessel, *_ARGUMENTS.values())):
        return _on_attribute(error.obj, error.name or "")
    return next((way for text, way in _BY_MESSAGE.items() if re.search(text, str(error))), "")


def _on_attribute(owner: object, name: str) -> str:
    known = suggest(name, [other for other in dir(owner) if not other.startswith("_")])
    if isinstance(owner, Vessel):
        own = "declare a field of your own in vessel_fields, and read vessel_fields[call.index]"
        return f"{own}; or else {known}"
    others = (f"write {other}.{name}" for other, kind in _ARGUMENTS.items() if hasattr(kind, name))
    return next(others, known)
