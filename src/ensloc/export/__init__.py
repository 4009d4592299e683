"""Take a study's result into a data-assimilation system, and score what arrives there."""
