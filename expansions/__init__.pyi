from ._polynomials import p_k as p_k
from ._polynomials import q_k as q_k
