"""The ``m15`` section of a study file, most of which ``localization_lengths`` takes too."""

from typing import Annotated, Any

from pydantic import Field

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, counted
from ensloc.core.separation import Classes, Sphere, choose_classes
from ensloc.core.validation import Count, Number, Positive, Section
from ensloc.core.vertical import Levels
from ensloc.methods.m15.class_sums import PairSampler
from ensloc.methods.m15.repeats import LengthEstimator
from ensloc.study.regions import Regions

FIT_KEYS = {"min_pairs", "target_size"}  # the stored moments do not depend on these

_FEWEST_MEMBERS = 5
_USUAL_MIN_PAIRS = 1000


class LengthOptions(Section):
    class_width: Positive | None = None
    """The width of a class of horizontal distance, in km, and at least the grid spacing. By
    default, chosen from the grid."""
    max_separation: Positive | None = None
    """The largest distance, in km. By default, chosen from the domain."""
    pairs: Count = 10_000
    """The most pairs of columns that are drawn in each class and cycle."""
    repeats: Count = 10
    """Independent draws of the pairs, which give the lengths' uncertainty."""
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    """Chooses the pairs."""
    threshold: Annotated[Number, Field(ge=0)] = 1e-12
    """Points with less spread than this, in the variable's units, are left out."""
    min_pairs: Count | None = None
    """The fewest pairs, over all cycles, with which a class near zero separation counts. By
    default, 1000, or a quarter of pairs if that is less."""
    target_size: Annotated[int, Field(strict=True, ge=2)] | None = None
    """The ensemble size that the lengths are for. By default, the ensemble's own."""

    def sampler(self, latitude: Floats, longitude: Floats) -> PairSampler:
        sphere = Sphere.of(latitude, longitude)
        classes = choose_classes(sphere, self.class_width, self.max_separation)
        return PairSampler(sphere, classes, self.pairs, self.threshold, self.seed)

    def estimator(self, classes: Classes, levels: Levels) -> LengthEstimator:
        quarter_of_pairs = max(self.pairs // 4, 1)
        min_pairs = self.min_pairs or min(_USUAL_MIN_PAIRS, quarter_of_pairs)
        return LengthEstimator(classes.centres, levels, min_pairs, self.target_size)

    def attributes(self, classes: Classes, members: int) -> dict[str, Any]:
        """For the result, with the defaults resolved."""
        return {
            **self.model_dump(include={"pairs", "repeats", "seed", "threshold"}),
            "class_width": classes.width,
            "members": members,
            "target_size": self.target_size or members,
        }


class M15Keys(LengthOptions):
    regions: Regions
    """Parts of the domain that get lengths of their own."""


def check_members(members: int) -> None:
    if members < _FEWEST_MEMBERS:
        raise InputError(
            f"The ensemble has {counted(members, 'member')}, but m15 needs at least "
            f"{_FEWEST_MEMBERS} to estimate its fourth moments. Supply more."
        )
