from ._fork_join.queue import ForkJoin as ForkJoin
from ._gim1k import GIM1K as GIM1K
from ._mg1 import MG1 as MG1
from ._mm1.queue import MM1 as MM1
from ._mmc import MMc as MMc
from ._poisson import PoissonProcess as PoissonProcess
from ._qbd.process import QBD as QBD
from ._restricted import RestrictedMM2 as RestrictedMM2
