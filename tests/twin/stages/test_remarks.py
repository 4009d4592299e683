from types import SimpleNamespace

import numpy as np
import pytest

from ensloc.twin.report.verified import VerifiedMethod
from ensloc.twin.stages.remarks import trend_remarks


class Verified(SimpleNamespace):
    drift_percent = VerifiedMethod.drift_percent


def remarks_on(errors, diverged_runs=0):
    method = Verified(
        name="GC", rmse_by_block=np.array(errors), is_free_run=False, diverged_runs=diverged_runs
    )
    findings = SimpleNamespace(cases=["20 members"], ranking=lambda case: [method], title=str)
    return trend_remarks(findings)


@pytest.mark.parametrize(
    ("errors", "change"),
    [
        ([[1, 0.9, 0.8, 0.7], [1, 1.01, 0.9, 0.8]], "−25 %"),
        ([[1, 1.1, 1.2, 1.3]], "+30 %"),
        ([[1, 1.2, 1.4, 1.8], [3, 3.2, 3.4, 3.6]], "+35 %"),  # of the mean error, from 2 to 2.7
    ],
)
def test_an_error_that_still_trends_is_told(errors, change):
    (remark,) = remarks_on(errors)
    assert f"({change} for GC with 20 members), so the filter has not converged" in remark
    assert not remarks_on(errors, diverged_runs=1)


@pytest.mark.parametrize(
    "errors",
    [
        [[1, 0.98, 0.96, 0.94]],  # small
        [[1, 0.7, 1.1, 0.8]],  # unsteady
        [[1, 0.8, 0.6, 0.4], [1, 1, 1, 1]],  # in one run alone
    ],
)
def test_the_weather_is_no_trend(errors):
    assert not remarks_on(errors)
