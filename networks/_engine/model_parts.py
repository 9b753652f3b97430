"""The parts of models and laws that solvers read.

They pass through here because a lazy face can list only names from within its own folder.
"""

from networks._laws import Discrete as Discrete
from networks._laws import Samples as Samples
from networks._laws import WithBreakdowns as WithBreakdowns
from networks._laws.base import MAX_WAIT_MOMENT as MAX_WAIT_MOMENT
from networks._laws.base import Side as Side
from networks._laws.bounding.cells import MAX_CELLS as MAX_CELLS
from networks._laws.bounding.cells import bounding_law as bounding_law
from networks._laws.bounding.cells import discrete_law as discrete_law
from networks._laws.data_caveat import measured_places as measured_places
from networks._laws.data_caveat import sample_caveat as sample_caveat
from networks._laws.data_caveat import sample_line as sample_line
from networks._laws.envelopes import exponential_moment as exponential_moment
from networks._laws.envelopes import on_lattice as on_lattice
from networks._laws.envelopes import phase_type_above as phase_type_above
from networks._laws.exact import as_fraction as as_fraction
from networks._laws.phases import Phases as Phases
from networks._laws.resampling import Resampler as Resampler
from networks._model.event_graph import Model as Model
from networks._model.listing import listings as listings
