"""The finalists of a search beside the even split, on draws that the search has not seen."""

import math
from dataclasses import replace

import numpy as np

from networks import Estimate
from networks._engine import reciprocal, weakest

from .results import BufferPlan
from .search import Finalists
from .trials import Plan, Trials, behind

_FINEST = 0.03  # of the tolerance: smaller leads rest on a few events, and matter to nobody
_NO_LEAD = Estimate(0.0, 0.0, "exact", basis="exact")
_PAIRED = "simulation on the same draws"


def judged(
    trials: Trials, finalists: Finalists, even: Plan, unlimited: Estimate, work: float
) -> dict[Plan, BufferPlan]:
    """The chosen plan first, then the others from best to worst.

    `unlimited` is the cycle time with no limit on the links, below which no plan can go.
    """
    plans = list(dict.fromkeys([*finalists.plans, even]))
    if finalists.solving_cost:
        times = dict(zip(plans, trials.cycle_times(plans, finalists.solving_cost), strict=True))
        least = min(time.value + time.error for time in times.values())
        best = [plan for plan in plans if times[plan].value - times[plan].error <= least]
        chosen = min(best, key=lambda plan: math.dist(plan, even))
        leads = {plan: _lead(times[chosen], times[plan]) for plan in plans}
    else:  # the choice stands, whatever these draws say: choosing again would flatter it again
        chosen = plans[0]
        (own,) = trials.cycle_times([chosen])
        own = replace(own, value=max(own.value, unlimited.value - unlimited.error))
        paired = _paired_leads(trials, plans, finalists.effort, own, unlimited.value, work)
        leads = dict(zip(plans, paired, strict=True))
        times = {plan: _longer_by(own, lead) for plan, lead in leads.items()} | {chosen: own}
    leads[chosen] = _NO_LEAD
    return {
        plan: BufferPlan(
            dict(zip(trials.family.links, plan, strict=True)), reciprocal(times[plan]), leads[plan]
        )
        for plan in sorted(plans, key=lambda plan: (plan != chosen, leads[plan].value))
    }


def _paired_leads(
    trials: Trials, plans: list[Plan], effort: int, own: Estimate, least: float, work: float
) -> list[Estimate]:
    deadline = trials.spent + work
    while len(plans) > 1:
        samples = trials.sample(np.array(plans), effort)
        # Below `least`, either another part of the network is slower, or the draws were lucky.
        means, runs = samples.mean(axis=1), samples.shape[1]
        highest = means + 3 * samples.std(axis=1) / math.sqrt(runs)
        hidden = np.where(means < least, np.maximum(highest / least - 1, 0), 0)
        samples[means < least] = least
        leads, errors = behind(samples, 0, effort)
        errors += np.maximum(hidden, hidden[0])
        # The chosen plan's own cycle time allows for a slow warm-up, so it exposes short runs.
        noise = 3 * samples[0].std() / math.sqrt(runs)
        errors += max(abs(samples[0].mean() - own.value) - noise - own.error, 0) / own.value
        errors = np.maximum(errors, _FINEST * trials.tolerance)
        wanted = errors.max() / trials.tolerance
        room = (deadline - trials.spent) / trials.cost(len(plans), effort)
        if wanted <= 1 or room < 2:
            return [
                Estimate(*lead, _PAIRED, basis="sampled")
                for lead in zip(leads, errors, strict=True)
            ]
        # Errors fall with the root of the effort. A margin of 30% mostly saves a further round.
        effort = int(effort * min(max(1.3 * wanted**2, 2), room))
    return [_NO_LEAD]


def _lead(own: Estimate, other: Estimate) -> Estimate:
    ratio = other.value / own.value
    error = (other.error + ratio * own.error) / own.value
    return replace(other, value=ratio - 1, error=error, note="", basis=weakest(own, other))


def _longer_by(own: Estimate, lead: Estimate) -> Estimate:
    factor = 1 + lead.value
    error = math.hypot(own.error * factor, own.value * lead.error)
    return Estimate(own.value * factor, error, "simulation", own.note, weakest(own, lead))
