# moist-gcm with as much training as in Lei and Anderson (2014): each ELF is fitted to 62 cycles.
# Theirs had converged after three iterations. GC and the inflation are held at what moist-gcm
# chooses, and it verifies on the same periods, so that only the training differs.
preset: moist-gcm
methods: [GC, ELF, ELF-REGION, ELF-ITERATED, ELF-INFLATING]
inflation: {adaptive: 0.6}
gc: {half_widths: 2800, vertical_half_widths: 1.5}
elf_iterations: 3
periods: {training: 62, snapshots: 62}
