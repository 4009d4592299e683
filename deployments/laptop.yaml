# A study on one machine, with the settings of Necker et al. (2023).
output: results
input:
  path: "data/{cycle}/mem{member}.nc"
sampling: {size: 40, seed: 0}
verify: 2
