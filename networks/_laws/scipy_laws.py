class ScipyLaw: ...


def from_scipy(x):
    raise NotImplementedError
