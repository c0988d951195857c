from .results import Simulation as Simulation
from .simulator import simulate as simulate
from .results import write_simulation as write_simulation
