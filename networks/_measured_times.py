MAX_MEASURED_TIMES = 10**7
def read_times(*a): raise NotImplementedError
