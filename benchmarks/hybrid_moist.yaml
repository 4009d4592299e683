# HYBRID against tuned GC on SPEEDY, for docs/measured/cycling.md.
preset: moist-gcm
members: 10
methods: [GC, HYBRID]
gc: {half_widths: [2200, 1500, 3300], verify: best}
inflation: {fixed: [1.26, 1.16]}
seed: 201
periods: {seeds: 3}
