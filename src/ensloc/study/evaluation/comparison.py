"""Fit every method for one subsample size, and verify it: on the whole domain and by region."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import xarray as xr

from ensloc.core.statistics.sums import Sums
from ensloc.methods import registry
from ensloc.methods.column_samples import Parameters, Training
from ensloc.methods.method import Localization
from ensloc.study.evaluation.column_fits import Outcome, Trial
from ensloc.study.planning.study import Plan
from ensloc.study.stage_names import Stage
from ensloc.study.store.evaluation import Request
from ensloc.verification.correlation_error import Scoreboard, SquaredErrors, VerificationCycle

RunTrials = Callable[[Sequence[Trial]], Iterable[Outcome | None]]
FitElsewhere = Callable[[Sequence[str], int], Mapping[str, Localization]]  # on cycles, for a size


@dataclass
class Fitted:
    """The methods as fitted on some cycles, in one region."""

    factors: dict[str, Localization] = field(default_factory=dict)
    outcomes: dict[str, Outcome] = field(default_factory=dict)  # of those without a fixed factor

    @property
    def parameters(self) -> dict[str, Parameters]:
        return {name: outcome.parameters for name, outcome in self.outcomes.items()}

    def errors(self, name: str, cycle: str, region: int, check: VerificationCycle) -> SquaredErrors:
        if name in self.factors:
            return check.errors(self.factors[name].factor, after_sec=registry.named(name).after_sec)
        return check.errors().in_proportion(*self.outcomes[name].errors[cycle, region])


class Comparison:
    """Regions are numbered, with 0 for the whole domain."""

    def __init__(self, plan: Plan, request: Request, size: int) -> None:
        self._request, self._size, self._study = request, size, plan.study
        self._stores = {
            cycle: plan.output.cycle(cycle).statistics_store for cycle in request.cycle_results
        }
        first = plan.results()[request.training[0]]
        self._variables, self._levels = (
            first.state.correlated,
            first.state.vertical,
        )
        self._columns = plan.cycles[0].keys[Stage.CORRELATE].get("sampling.columns", 0)
        self._regions = range(1 + len(request.regions) * (size == request.sizes[0]))
        self._total = sum(self._stores[cycle].sums(size)[0] for cycle in request.training)
        # Each fold is named by the cycle that it leaves out, and the last by None.
        self._folds: list[str | None] = [
            *(request.verification if request.leave_one_out else ()),
            None,
        ]
        self._fitted = {key: Fitted() for key in product(self._folds, self._regions)}

    @property
    def final(self) -> list[Fitted]:
        """For each region, as fitted on all training cycles."""
        return [self._fitted[None, region] for region in self._regions]

    def fit(self, run_trials: RunTrials, elsewhere: FitElsewhere) -> None:
        trials: dict[tuple[str | None, int, str], Trial] = {}
        for fold in self._folds:
            cycles = [cycle for cycle in self._request.training if cycle != fold]
            packed, shared = (
                self._total - (self._stores[fold].sums(self._size)[0] if fold else 0),
                elsewhere(cycles, self._size),
            )
            for region in self._regions:
                sums = Sums.unpack(np.asarray(packed)[region], self._levels, self._size)
                methods = map(registry.named, self._request.methods)
                own = {m.name: m.fit_to_sums(sums) for m in methods if m.needs_sums}
                self._fitted[fold, region].factors = own | dict(shared)
                trials |= {
                    (fold, region, t.method): t for t in self._trials(fold, region, cycles, sums)
                }
        outcomes = run_trials(list(trials.values())) if trials else []
        for (fold, region, name), outcome in zip(trials, outcomes, strict=True):
            fitted = self._fitted[fold, region]
            if outcome and registry.named(name).has_apply:
                fitted.outcomes[name] = outcome if fold is None else Outcome({}, outcome.errors)
            elif outcome:
                shape = (len(self._variables), len(self._levels)) * 2
                fitted.factors[name] = Localization(outcome.parameters["factor"].reshape(shape))
        for (fold, _), fitted in self._fitted.items():  # what a region has no fit of its own for
            whole = self._fitted[fold, 0]
            fitted.factors, fitted.outcomes = (
                whole.factors | fitted.factors,
                whole.outcomes | fitted.outcomes,
            )

    def verify(self) -> tuple[list[xr.Dataset], list[xr.Dataset]]:
        """The scores in each region: of its own fit, and of the whole domain's."""
        boards = {
            (region, fit_on): Scoreboard(self._variables, self._levels)
            for region in self._regions
            for fit_on in (region, 0)
        }
        for cycle in self._request.verification:
            packed, blocks = self._stores[cycle].sums(self._size)
            for (region, fit_on), board in boards.items():
                # Only the whole domain is kept by block, so only it gets intervals.
                check = VerificationCycle(
                    Sums.unpack(packed[region], self._levels, self._size), blocks * (region == 0)
                )
                fitted = self._fitted[cycle if self._request.leave_one_out else None, fit_on]
                board.add(
                    cycle,
                    check,
                    {n: fitted.errors(n, cycle, region, check) for n in self._request.methods},
                )
        scores = {key: board.scores() for key, board in boards.items()}
        return [scores[r, r] for r in self._regions], [scores[r, 0] for r in self._regions]

    def _trials(
        self, fold: str | None, region: int, cycles: list[str], sums: Sums
    ) -> Iterator[Trial]:
        sampling, request = self._study.sampling, self._request
        settings = Training(sums, [], sampling.reference, sampling.seed, request.map_radius)
        tried_on = [fold] if fold else [] if request.leave_one_out else request.verification
        training, verification = (
            [self._stores[c] for c in cycles],
            {c: self._stores[c] for c in tried_on},
        )
        # The slowest first, so that the others fit in beside it.
        for method in reversed(registry.fitted_to_columns()):
            if method.name in request.methods and not (region and method.sees_the_column):
                yield Trial(method.name, settings, self._columns, region, training, verification)
