def convex_order(*a, **k):
    raise NotImplementedError
