model: {kind: lorenz96, size: 16}
members: 8
methods: [NONE, GC, EOL, M15, SEC, CER, ELF, MAP, GGF]
gc: {half_widths: [2, 4]}
inflation: {fixed: 1.15, adaptive: 0.6}
reference: {members: 24}
elf_iterations: 2
periods: {warm_up: 40, spin_up: 10, training: 40, verification: 40, reference: 40, seeds: 2,
  training_seeds: 1, snapshots: 20, climate_interval: 5}
