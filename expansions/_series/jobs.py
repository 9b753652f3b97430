"""How far back the terms of a series look."""


def jobs_needed(terms: int, job: int | None) -> int:
    """Each term depends on one more job, until they reach the empty start before job 0."""
    return terms if job is None else min(terms, job + 1)
