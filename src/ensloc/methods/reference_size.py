"""Say when the reference ensemble is too small to stand for the truth."""

from ensloc.statistics.blocks import Reference

# Both limits are a tenth of a perfect correlation; Necker et al. (2023) have 0.04 and 0.03.
_LARGEST_LIFT = 0.1
_FEWEST_MEMBERS = 100  # their correlations have a noise of 1/√100


def reference_warning(members: int, size: int, reference: Reference) -> str | None:
    """What a small reference does to the result, or None if it can be trusted."""
    behind = members if reference == "full" else members - size
    lift = (size - 1) / (members - 1) if reference == "full" else 0
    if lift <= _LARGEST_LIFT and behind >= _FEWEST_MEMBERS:
        return None
    opening = (
        f"The reference ensemble is too small to be trusted: correlations of {behind} members "
        f"have a noise of about {behind**-0.5:.2f} of their own."
    )
    if reference == "held-out":
        return (
            f"{opening} The fitted factors are not lifted by it, but that noise is in every "
            "RMSD, so the reductions are understated."
        )
    return (
        f"{opening} Each subsample of {size} is also part of it, which lifts the EOL of "
        f"uncorrelated pairs from 0 to about {lift:.2f}. So the fitted factors are too large, "
        "the reductions are understated, and the ranking is biased against SEC and M15. "
        "Use more members, a smaller sampling.size, or sampling.reference: held-out."
    )
