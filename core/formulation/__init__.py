"""The variables that stand for a plan, over which rules write their rows."""

from quayplan.formulation.builder import Formulation
from quayplan.formulation.call import CallVariables
from quayplan.formulation.domain import Domain, Domains, Window, open_domain
from quayplan.formulation.stage import StageVariables

__all__ = [
    "CallVariables",
    "Domain",
    "Domains",
    "Formulation",
    "StageVariables",
    "Window",
    "open_domain",
]
