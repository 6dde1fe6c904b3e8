# One turbine of IMP-MARL's offshore wind farm (Leroy et al. 2023): three welds in series.
# Its tables were not at hand. The growth is that of a sister model, and the detection curves and
# the geometry factor's mean are fitted to the published costs of its heuristic.
format: 1
name: Wind turbine
horizon_years: 20
discount: 0.95

costs: {inspection: 4, repair: 30, failure: 1000}

deterioration:
  top: &weld
    model: paris
    initial_depth_mm: {distribution: exponential, mean: 0.11}
    critical_depth_mm: 20
    cycles_per_year: 5045760
    stress_mpa: {distribution: normal, mean: 10.21, cov: 0.25}   # Weibull scale
    weibull_shape: 0.8
    equivalent_stress: mean
    geometry_factor: {distribution: lognormal, mean: 1, cov: 0.1}
    exponent: 3
    ln_c: {distribution: normal, mean: -26.445, sd: 0.122}
    bins: {count: 60, spacing: linear, smallest_mm: 0.11}
  middle:
    <<: *weld
    critical_depth_mm: 60
    stress_mpa: {distribution: normal, mean: 7.40, cov: 0.25}
    ln_c: {distribution: normal, mean: -26.043, sd: 0.403}
  mudline:
    <<: *weld
    critical_depth_mm: 60
    stress_mpa: {distribution: normal, mean: 6.74, cov: 0.25}
    ln_c: {distribution: normal, mean: -26.122, sd: 0.396}

inspection:
  detection: {model: log_logistic, median_mm: 1.16, shape: 0.9}

components:
  - name: top                     # above water, and so cheaper to reach and easier to see
    deterioration: top
    inspection_cost: 1
    repair_cost: 10
    detection: {model: log_logistic, median_mm: 0.45, shape: 0.9}
  - {name: middle, deterioration: middle}
  - {name: mudline, deterioration: mudline, reachable: false}

system: {type: series}
