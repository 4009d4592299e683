# HYBRID against tuned GC on Lorenz-96, for docs/measured/cycling.md.
preset: sakov2008
members: [5, 7]
methods: [GC, HYBRID]
gc: {half_widths: [6, 8, 11], verify: best}
inflation: {fixed: [1.06, 1.1]}
hybrid: {extra_members: 20}
