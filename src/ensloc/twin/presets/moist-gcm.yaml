# After Lei and Anderson (2014), with SPEEDY in the place of CAM.
model: {kind: speedy, hours: 12}
observations: {kind: radiosondes, stations: 200, errors: {T: 1, U: 2, V: 2}}
members: 20
methods: [FREE, GC, ELF, ELF-REGION, ELF-ITERATED, ELF-INFLATING, EOL, M15]
rotation: false
gc: {half_widths: [1800, 2800, 4500], verify: best}
elf_iterations: 2
reference: {members: 60}
seed: 101
periods:
  warm_up: 16
  first_error: 0.08
  spin_up: 6
  training: 12
  verification: 24
  reference: 4
  training_seeds: 1
  seeds: 2
  snapshots: 12
  climate_interval: 4
full_periods: {warm_up: 62, spin_up: 60, training: 62, verification: 60, reference: 62, snapshots: 62}
