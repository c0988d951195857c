from .evaluating.results import (
    Evaluation as Evaluation,
    read_evaluation as read_evaluation,
    write_evaluation as write_evaluation,
)
from .evaluating.evaluator import evaluate as evaluate
from .replanning.replanner import Replan as Replan, replan as replan
from .scenarios.plugin import with_scenarios as with_scenarios
