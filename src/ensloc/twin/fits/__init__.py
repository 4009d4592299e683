"""From a filter's prior ensembles to a localization's parameters, for ``filter.localizers``."""
