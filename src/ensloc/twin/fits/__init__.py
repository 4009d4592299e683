"""From a filter's prior ensembles to a localization's parameters, which ``localizers`` applies."""
