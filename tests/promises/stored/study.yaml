output: study
input:
  path: "input/{cycle}.nc"
  truth: nature.nc
  variables: {T: t, U: u}
sampling: {size: [6, 10], columns: 60}
methods: [RAW, SINGLE, SELF, ALL, GC, GCLEV, DWD, SEC, SEC+GC, SEC+ALL, SEC+SELF, SEC+SINGLE, M15,
  GGF, CER, MAP, NICE, LEARNED, SINGLE-PSD, TAPER-GC]
m15: {pairs: 1000, repeats: 2, max_separation: 200}
elf: {pairs: 500, max_separation: 200}
regions:
  north: {latitude: [0, 2]}
  south: {latitude: [-2, -0.1]}
verify: 1
