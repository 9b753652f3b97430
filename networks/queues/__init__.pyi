from ._fork_join import ForkJoin as ForkJoin
from ._gim1k import GIM1K as GIM1K
from ._mg1 import MG1 as MG1
from ._mm1 import MM1 as MM1
from ._poisson import PoissonProcess as PoissonProcess
from ._qbd import QBD as QBD
from ._restricted import RestrictedMM2 as RestrictedMM2
