# Welds of a jacket under three inspection methods. The numbers are invented, for illustration;
# the NDT curve is that for eddy current in bad conditions, as quoted from DNVGL-RP-C210.
format: 2
name: Welds under three methods
horizon_years: 30
discount: 0.95
risk: annual                      # every year's storm may bring the collapse

costs: {failure: 50000, campaign: 0}

deterioration:
  thin wall: &weld
    model: paris
    initial_depth_mm: {distribution: exponential, mean: 0.3}
    critical_depth_mm: 16
    cycles_per_year: 5000000
    stress_mpa: {distribution: lognormal, mean: 17, cov: 0.2}
    exponent: 3
    ln_c: {distribution: normal, mean: -29.0, sd: 0.4}
    bins: {count: 30, smallest_mm: 0.01}
  thick wall:
    <<: *weld
    critical_depth_mm: 32

inspections:
  FMD:                            # flooded member detection: finds only a crack through the wall
    cost: 0.4
    detection: {model: through_crack, probability: 0.95}
  visual:                         # close visual inspection: finds large cracks
    cost: 2
    detection: {model: lognormal, median_mm: 8, log_sd: 0.5}
  NDT:                            # eddy current: finds small cracks, and measures them
    cost: 6
    detection: {model: log_logistic, median_mm: 1.16, shape: 0.9}
    measures_size: true
    sizing_error_mm: 0.5

repairs:
  weld: {cost: 60, effect: new_crack}     # the weld keeps its stress

components:
  - {name: brace, count: 4, deterioration: thin wall}
  - {name: leg, count: 2, deterioration: thick wall, inspections: [visual, NDT]}   # legs are flooded

system:
  type: series
  of:
    - {type: series, of: [brace], collapse_probability: 0.01}
    - {type: series, of: [leg], collapse_probability: 0.2}
