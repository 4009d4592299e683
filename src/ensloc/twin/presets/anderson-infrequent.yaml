# Anderson's first case: accurate observations, so seldom that the errors grow nonlinearly.
model: {kind: lorenz96, steps: 12}
observations: {kind: ring, error_variance: 1}
members: [10, 20, 40]
inflation: {fixed: [1.1, 1.25, 1.5, 2], adaptive: [0.3, 0.6]}
periods: {spin_up: 50, training: 600, verification: 600, reference: 350, training_seeds: 3, climate_interval: 4}
gc: {half_widths: [3, 4, 6, 8, 11, 15]}
elf_iterations: 4
generations: 6
seed: 102
full_periods: {spin_up: 1000, training: 5000, verification: 5000, reference: 3000}
