from .precision import DEFAULT_WORK as DEFAULT_WORK
from .precision import simulate_measure as simulate_measure
