# Anderson's dry dynamical core: Held–Suarez forcing, and 180 radiosondes every 12 hours.
model: {kind: held-suarez, hours: 12}
observations: {kind: radiosondes, stations: 180, errors: {PS: 2, T: 3, U: 3, V: 3}}
members: 20
methods: [FREE, GC, CER]
inflation: {fixed: [1.1, 1.06]}
rotation: false
# CER works within the widest listed, so that must not be narrower than the best GC.
gc: {half_widths: [6500, 9800], vertical_half_widths: [6, 3], verify: best}
seed: 102
periods:
  warm_up: 24
  first_error: 0.035
  spin_up: 24
  training: 16
  verification: 40
  training_seeds: 1
  seeds: 2
  snapshots: 6
  climate_interval: 8
full_periods: {spin_up: 40, training: 400, verification: 400, snapshots: 40}
