# A nonlinear and indirect observation: the mean of exp(x / 5) over five points.
model: {kind: lorenz96}
observations: {kind: ring, width: 5, response: exponential, error_variance: 0.04}
members: [10, 20]
inflation: {fixed: [1.02, 1.05, 1.1, 1.16], adaptive: [0.3, 0.6]}
gc: {half_widths: [8, 11, 15, 22, 35]}
elf_iterations: 4
generations: 6
seed: 102
full_periods: {spin_up: 1000, training: 5000, verification: 5000, reference: 3000}
