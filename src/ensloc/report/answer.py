"""The study's result in a plain sentence."""

import numpy as np
import xarray as xr

from ensloc.errors import counted
from ensloc.methods.registry import BASELINE, SCORED
from ensloc.store.evaluation import Request

_USUAL_CHOICE = "GC"


def answer_sentence(scores: xr.Dataset, request: Request, size: int) -> str:
    reductions = scores["reduction_percent"].to_series()
    best = str(reductions.index[0])
    where = (
        "in-sample, on the study's only cycle"
        if request.in_sample
        else f"on {counted(len(request.verification), 'independent cycle')}"
    )
    if best == BASELINE or not np.round(reductions[best], 1) > 0:
        return f"None of the methods cuts the error of {size}-member correlations, {where}."
    sentence = (
        f"{best} ({SCORED[best].description}) is best: it cuts the error of {size}-member "
        f"correlations by {reductions[best]:.1f} % {where}"
    )
    if best != _USUAL_CHOICE and _USUAL_CHOICE in reductions:
        sentence += f", against {reductions[_USUAL_CHOICE]:z.1f} % for a tuned Gaspari–Cohn taper"
    return sentence + "."
