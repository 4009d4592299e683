"""Run what training has chosen on the independent periods, and gather the scores."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ensloc.methods.column_samples import Parameters
from ensloc.twin.fits.correlation_error import correlation_rmsd
from ensloc.twin.fits.priors import Priors
from ensloc.twin.report.findings import Entry, Iteration
from ensloc.twin.settings.catalogue import FREE
from ensloc.twin.stages.case import Case, Tuned
from ensloc.twin.stages.jobs import Job, Outcome
from ensloc.twin.stages.ledger import Ledger, Recipe, one


class Trained(NamedTuple):
    case: Case
    method: str
    tuned: Tuned
    is_chosen: bool = True  # or else one of GC's other half-widths


def verify(trained: Sequence[Trained], ledger: Ledger) -> list[Entry]:
    periods = trained[0].case.design.verification_periods
    seeds = len(periods)
    found = ledger.follow(
        "Verification",
        (each.case.runs([each.tuned], period) for each in trained for period in periods),
    )
    errors = ledger.follow("Correlation errors", map(_correlation_error, trained))
    entries = []
    for index, ((case, method, tuned, is_chosen), error) in enumerate(
        zip(trained, errors, strict=True)
    ):
        runs = [own[0] for own in found[index * seeds : (index + 1) * seeds]]
        by_run = np.array([case.store.arrays(run.id)["applied"] for run in runs])
        applied = np.nansum(by_run, axis=0) / np.maximum(np.isfinite(by_run).sum(axis=0), 1)
        entries.append(
            Entry(
                method=method,
                description=case.design.describe(method),
                scenario=case.scenario,
                members=case.members,
                is_chosen=is_chosen,
                is_untrained="untrained" in tuned.candidate.identity,
                half_width=tuned.candidate.identity.get("half_width"),
                vertical_half_width=tuned.candidate.identity.get("vertical_half_width"),
                inflation=str(tuned.inflation),
                training_rmse=_training_rmse(case, tuned),
                runs={run.id: case.scores(run) for run in runs},
                applied=applied,
                correlation_rmsd=error,
                iterations=[_iteration(case, each) for each in tuned.iterations],
            )
        )
    return entries


def _training_rmse(case: Case, tuned: Tuned) -> float:
    return case.scores(tuned.training).rmse if tuned.training else np.nan


def _iteration(case: Case, tuned: Tuned) -> Iteration:
    assert tuned.candidate.parameters
    return Iteration(
        tuned.candidate.parameters["factors"][..., 0],
        _training_rmse(case, tuned),
    )


def _correlation_error(trained: Trained) -> Recipe[float]:
    """It takes a large ensemble in the verification period, which only a ring can afford."""
    case, method, tuned, is_chosen = trained
    if not (case.design.is_ring and is_chosen) or method == FREE:
        return np.nan
    run = yield from case.reference(case.design.verification_periods[0])
    if not run.prior_files:
        return np.nan
    settings = {"run": run.id, "members": case.members, "localization": tuned.candidate.identity}
    work = partial(_measure, case.priors(run), case.members, tuned.candidate.parameters or {})
    return float((yield from one(Job("correlations", settings, work))).values["rmsd"])


def _measure(priors: Priors, members: int, localization: Parameters) -> Outcome:
    return Outcome({"rmsd": correlation_rmsd(priors, members, localization)}, {}, [])
