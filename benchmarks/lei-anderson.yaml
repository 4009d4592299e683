# moist-gcm with as much training as in Lei and Anderson (2014): each ELF is fitted to 62 cycles.
# Theirs had converged after three iterations. As in the paper, all methods have one adaptive
# inflation. GC keeps the vertical half-width that moist-gcm chooses.
preset: moist-gcm
methods: [GC, ELF, ELF-REGION, ELF-ITERATED, ELF-INFLATING]
inflation: {adaptive: 0.6}
gc: {vertical_half_widths: 1.5}
elf_iterations: 3
periods: {training: 62, snapshots: 62}
