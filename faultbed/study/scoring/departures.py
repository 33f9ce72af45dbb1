"""How much it matters, in one campaign, that repair is late or imperfect and failures are missed.

Each departure is measured as a share of the failure probability: the part that comes from faults
which would be gone if the assumption held. So the same setting can do much or little harm.
"""

import math
from collections import defaultdict

from faultbed.debugger.history import CampaignHistory
from faultbed.study.scoring.facts import FaultFacts

INSTANT, PERFECT, NOTICED = "instant repair", "perfect repair", "all failures noticed"
# The share is the mean over this many moments, evenly spread over the campaign.
MOMENTS = 20


def departures(history: CampaignHistory, facts: FaultFacts) -> dict[str, float]:
    campaign = history.campaign
    # A fault is the doing of bad repair once an attempt has failed to remove it, or has made it.
    mended = {campaign.failures[a.failure].fault: a.run for a in reversed(campaign.attempts)}
    mended |= {attempt.new_fault: attempt.run for attempt in campaign.attempts if attempt.new_fault}
    since = {PERFECT: mended, INSTANT: campaign.first_failures, NOTICED: campaign.first_unnoticed}
    totals, moments = defaultdict[str | None, float](float), 0
    for step in range(MOMENTS):
        run = math.ceil((step + 0.5) / MOMENTS * campaign.runs)
        sizes = _sizes_at(history, facts, run)
        if not (whole := sum(sizes.values())):
            continue
        moments += 1
        for fault, size in sizes.items():
            causes = (name for name, runs in since.items() if runs.get(fault, math.inf) <= run)
            totals[next(causes, None)] += size / whole
    return {name: totals[name] / moments if moments else math.nan for name in since}


def _sizes_at(history: CampaignHistory, facts: FaultFacts, run: int) -> dict[int, float]:
    """Of the faults that are there, less what repairs have taken off them."""
    version = history.version_at(run)
    return {
        fault: facts.size(fault, version.phase.usage) * exposure / facts.exposure(fault)
        for fault, exposure in version.variant.items()
        if exposure
    }
