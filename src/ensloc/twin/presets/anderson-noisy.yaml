# Anderson's second case: poor observations at every step.
model: {kind: lorenz96}
observations: {kind: ring, error_variance: 16}
members: [10, 20, 40]
inflation: {fixed: [1.02, 1.05, 1.1, 1.16], adaptive: [0.3, 0.6]}
gc: {half_widths: [4, 6, 8, 11, 15]}
elf_iterations: 4
generations: 6
seed: 102
periods: {training_seeds: 3}
full_periods: {spin_up: 1000, training: 5000, verification: 5000, reference: 3000}
