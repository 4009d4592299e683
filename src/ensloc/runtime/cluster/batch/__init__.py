"""Workers in the jobs of a batch system. These modules are slow to import."""
