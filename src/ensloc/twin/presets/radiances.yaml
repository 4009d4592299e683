# After De La Chevrotière and Harlim (2018), on a globe: the preset monsoon has their model.
model: {kind: speedy, hours: 6}
scenarios:
  perfect: {}
  perturbed: {convection: {trcnv: 12, rhbl: 0.8, entmax: 0.25}}
observations: {kind: radiances, stations: 500, error_share: 0.1}
members: 10
methods: [FREE, GC, MAP, MAP-VECTOR]
inflation: {fixed: [1.1, 1.16], adaptive: [1.2, 2.4, 4.8]}
rotation: false
gc: {half_widths: [1000, 1800, 3000], vertical_half_widths: [3, 1.5], verify: best}
map_radius: 1
reference: {members: 60}
seed: 102
periods:
  warm_up: 48
  first_error: 0.1
  spin_up: 20
  training: 12
  verification: 32
  reference: 8
  training_seeds: 1
  seeds: 2
  snapshots: 4
  climate_interval: 8
full_periods: {warm_up: 120, spin_up: 40, training: 360, verification: 1460, reference: 360, snapshots: 90}
