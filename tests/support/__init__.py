"""What the tests share: one builder of ensembles, plain reference code, and real processes."""
