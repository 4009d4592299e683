# Anderson's third case: each observation averages 17 points, so distance is a poor guide.
model: {kind: lorenz96}
observations: {kind: ring, width: 17, error_variance: 0.0625}
members: [10, 20, 40]
inflation: {fixed: [1.04, 1.08, 1.15, 1.3], adaptive: [0.6, 1.2]}
gc: {half_widths: [4, 8, 12, 16, 22, 30, 45, 70, 120]}
elf_iterations: 4
generations: 6
seed: 102
full_periods: {spin_up: 1000, training: 5000, verification: 5000, reference: 3000}
