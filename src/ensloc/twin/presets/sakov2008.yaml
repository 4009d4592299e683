# The usual Lorenz-96 benchmark, after Sakov and Oke (2008): every point is observed at every step.
model: {kind: lorenz96}
observations: {kind: ring, error_variance: 1}
members: [7, 10, 20]
inflation: {fixed: [1.03, 1.06, 1.1, 1.15, 1.22], adaptive: [0.3, 0.6]}
gc: {half_widths: [6, 8, 11, 15, 22, 35]}
elf_iterations: 4
generations: 6
seed: 102
full_periods: {spin_up: 1000, training: 10000, verification: 300000, reference: 3000}
