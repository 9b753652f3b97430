"""The M/M/1 queue, stationary and transient."""
