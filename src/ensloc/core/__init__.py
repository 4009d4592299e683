"""What all the rest builds on: coordinates, cycles, errors and the compiled kernels."""
