"""The parts of models and laws that solvers read, passed on to the face of this package."""

from networks._laws import MAX_CELLS as MAX_CELLS
from networks._laws import Discrete as Discrete
from networks._laws import Phases as Phases
from networks._laws import Side as Side
from networks._laws import WithBreakdowns as WithBreakdowns
from networks._laws import as_fraction as as_fraction
from networks._laws import bounding_law as bounding_law
from networks._laws import lower_law as lower_law
from networks._model.event_graph import Model as Model
from networks._model.listing import listings as listings
