format: 2
name: 2-out-of-3 system
horizon_years: 12
discount: 0.95
first_year: 0
costs:
  failure: 10000.0
  campaign: 1.0
  inspection_delay_years: 0
risk: cumulative
filter: chain
deterioration:
  weld:
    model: paris
    initial_depth_mm:
      distribution: exponential
      mean: 1.0
    critical_depth_mm: 20.0
    cycles_per_year: 1000000.0
    stress_mpa:
      distribution: normal
      mean: 70.0
      sd: 10.0
    exponent:
      distribution: constant
      mean: 3.5
    ln_c:
      distribution: normal
      mean: -35.2
      sd: 0.5
    ln_c_per_exponent: 0.0
    geometry_factor:
      distribution: constant
      mean: 1.0
    equivalent_stress: damage
    bins:
      count: 30
      spacing: log
      smallest_mm: 0.0001
    transitions: by_age
    renewal_probability: 0.0
inspections:
  FMD:
    detection:
      model: through_crack
      probability: 0.95
    measures_size: false
    sizing_error_mm: 0.1
    cost: 0.2
    immediate_repair: false
    repair_threshold_mm: 0.0
  visual:
    detection:
      model: exponential
      mean_mm: 12.0
    measures_size: false
    sizing_error_mm: 0.1
    cost: 0.5
    immediate_repair: false
    repair_threshold_mm: 0.0
  NDT:
    detection:
      model: log_logistic
      median_mm: 1.2
      shape: 0.9
    measures_size: true
    sizing_error_mm: 0.5
    cost: 2.0
    immediate_repair: grind
    repair_threshold_mm: 1.0
repairs:
  grind:
    cost: 5.0
    success: 0.7
  weld:
    cost: 20.0
    success: 1.0
monitoring:
  detection:
    model: log_logistic
    median_mm: 15.0
    shape: 0.9
  measures_size: true
  sizing_error_mm: 0.1
inspection:
  measures_size: false
  sizing_error_mm: 0.1
  immediate_repair: false
  repair_threshold_mm: 0.0
repair: renew
components:
- name: hotspot
  count: 3
  reachable: true
  monitored: true
correlation:
  initial: 0.4
  stress: 0.0
  exponent: 0.0
  ln_c: 0.0
  factors: 2
system:
  type: k_out_of_n
  k: 2
  collapse_probability: 1.0
limits:
  component_annual_failure_probability: 0.2
  budget:
    amount: 40.0
    years: 1
drawing: []
