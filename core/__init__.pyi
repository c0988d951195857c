from .api import (
    check as check,
    read_instance as read_instance,
    revise as revise,
    solve as solve,
    write_result as write_result,
)
from .domain.choices import Choices as Choices
from .domain.costs import Charge as Charge
from .domain.generator import generate as generate
from .domain.instance import (
    Instance as Instance,
    Realisation as Realisation,
    Scenario as Scenario,
    SkippedRow as SkippedRow,
    Stage as Stage,
    Terminal as Terminal,
    Vessel as Vessel,
)
from .domain.horizon import Horizon as Horizon
from .domain.plan import Call as Call, Cost as Cost, Front as Front, Plan as Plan
from .domain.quantity import Quantity as Quantity
from .domain.violation import Violation as Violation
from .errors import (
    InputError as InputError,
    PluginError as PluginError,
    QuayplanError as QuayplanError,
    SolverError as SolverError,
)
from .extension.config import Config as Config, Settings as Settings, read_config as read_config
from .extension.hooks import Declaration as Declaration, Obstacle as Obstacle, hookimpl as hookimpl
from .files.forms import (
    read_front as read_front,
    read_plan as read_plan,
    write_front as write_front,
    write_instance as write_instance,
    write_plan as write_plan,
)
from .formulation import CallVariables as CallVariables, StageVariables as StageVariables
from .solving.result import Result as Result
from .solving.risk import risk_objective as risk_objective
from .solving.run import Progress as Progress
from .solving.whole_model import build_model as build_model, read_solution as read_solution
