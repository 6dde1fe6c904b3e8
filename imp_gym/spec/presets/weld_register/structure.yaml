# A small jacket, from the register of its welds. The structure and its costs are invented.
format: 2
name: Example jacket
start: 2008-05-01                 # of service
horizon_years: 35                 # until the planned end of service; raise it for a life extension
design_life_years: 40             # the age at which crack growth is fitted to the S-N curve
discount: 0.95                    # yearly factor
components: welds.csv             # one row a weld; what a row leaves out comes from this file
costs: {campaign: 250, failure: 500000}   # in any one unit of money
limits:
  component_annual_failure_probability: 1e-3   # for welds without an annual_target of their own
inspections:
  FMD: {cost: 2, detection: {model: through_crack, probability: 0.95}}
  MPI: &ndt {cost: 15, detection: {model: log_logistic, median_mm: 1.16, shape: 0.9}, measures_size: true, sizing_error_mm: 0.5}
  ACFM: {<<: *ndt, cost: 20}
repairs:
  weld: {cost: 400, effect: new_crack}         # a repaired weld keeps its stress
deterioration:
  weld:
    model: paris                  # in mm and MPa
    initial_depth_mm: {distribution: exponential, mean: 0.11}
    critical_depth_mm: 25         # for welds without a thickness_mm
    cycles_per_year: 5000000
    stress_mpa: {distribution: lognormal, mean: 10, cov: 0.25}   # calibration replaces the mean
    weibull_shape: 0.8
    exponent: 3
    ln_c: {distribution: normal, mean: -29.0, sd: 0.5}
    calibration:                  # to each weld's fatigue_life_years, on this curve
      sn_curve: {log_k: 12.18, slope: 3, knee_mpa: 94.4, log_k_below_knee: 16.13, slope_below_knee: 5}
correlation: {initial: 0.3}       # of the initial depths: one fabricator
system: {type: rsr, intact_rsr: 2.3, load_cov: 0.35}   # the register has the RSR without each member
