"""The study's result in a plain sentence."""

import numpy as np
import xarray as xr

from ensloc.core.errors import counted
from ensloc.methods import registry
from ensloc.study.store.evaluation import Request

_USUAL_CHOICE = registry.USUAL_CHOICE.name
_SAME = 1e-9
_MOST_NAMED = 3


def answer_sentence(scores: xr.Dataset, request: Request) -> str:
    reductions = scores["reduction_percent"].to_series()
    best, size = str(reductions.index[0]), request.sizes[0]
    where = (
        "in-sample, on the study's only cycle"
        if request.in_sample
        else f"on {counted(len(request.verification), 'independent cycle')}"
    )
    where += ", each left out in turn" * request.leave_one_out
    if best == registry.UNLOCALIZED.name or not np.round(reductions[best], 1) > 0:
        return f"None of the methods cuts the error of {size}-member correlations, {where}."
    sentence = (
        f"{best} ({registry.named(best).description}) is best: it cuts the error of {size}-member "
        f"correlations by {reductions[best]:.1f} % {where}"
    )
    if best != _USUAL_CHOICE and _USUAL_CHOICE in reductions:
        sentence += f", against {reductions[_USUAL_CHOICE]:z.1f} % for a tuned Gaspari–Cohn taper"
    behind = reductions[best] - reductions
    # One that has the very same errors is the same method under another name.
    tied = [
        str(name)
        for name in behind.index[
            (behind > _SAME) & (behind <= scores["difference_margin"].to_series())
        ]
    ]
    if len(tied) > _MOST_NAMED:
        sentence += f"; but the data cannot tell it apart from {tied[0]} and {len(tied) - 1} others"
    elif tied:
        sentence += f"; but the data cannot tell it apart from {' or '.join(tied)}"
    return sentence + "."
