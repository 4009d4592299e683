# The truth has a forcing of 8, and the filter's model one of 7.
model: {kind: lorenz96}
scenarios: {wrong-forcing: {forcing: 7}}
observations: {kind: ring, error_variance: 1}
members: [10, 20]
inflation: {fixed: [1.15, 1.25, 1.4, 1.6], adaptive: [0.6, 1.2]}
gc: {half_widths: [4, 6, 8, 11]}
elf_iterations: 4
generations: 6
seed: 102
periods: {training_seeds: 3}
full_periods: {spin_up: 1000, training: 5000, verification: 5000, reference: 3000}
