# The Zayas frame: 13 braces with 22 fatigue hotspots (Morato et al. 2023, section 5.2).
# Its lettering and its collapse probabilities with one brace lost are the authors'.
format: 1
name: Zayas frame v1
horizon_years: 30
discount: 0.95                    # yearly factor

costs:                            # in any one unit of money
  inspection: 1                   # per component
  repair: 15                      # per component
  campaign: 0                     # once in a year in which anything is done
  failure: 50000

deterioration:
  weld:
    model: paris                  # dd/dn = C (S sqrt(pi d))^m, in mm and MPa
    initial_depth_mm: {distribution: exponential, mean: 1}
    critical_depth_mm: 20         # the wall thickness
    cycles_per_year: 1000000
    stress_mpa: {distribution: normal, mean: 70, sd: 10}
    exponent: 3.5
    ln_c: {distribution: normal, mean: -35.2, sd: 0.5}
    bins: {count: 30, spacing: log, smallest_mm: 0.0001}

inspection:
  detection: {model: exponential, mean_mm: 8}

repair: renew                     # as new, and independent of the other components

components:                       # `position` only places a hotspot in the figures
  - {name: 1, position: [2.67, 6.48]}
  - {name: 2, position: [1.91, 5.71]}
  - {name: 3, position: [1.14, 4.95]}
  - {name: 4, position: [0.38, 4.19]}
  - {name: 5, position: [0.38, 6.48]}
  - {name: 6, position: [2.67, 4.19]}
  - {name: 7, position: [2.67, 3.43]}
  - {name: 8, position: [1.91, 2.67]}
  - {name: 9, position: [1.14, 1.91]}
  - {name: 10, position: [0.38, 1.14]}
  - {name: 11, position: [0.38, 3.43]}
  - {name: 12, position: [2.67, 1.14]}
  - {name: 13, position: [0.38, 7.24]}
  - {name: 14, position: [1.14, 8.0]}
  - {name: 15, position: [2.67, 7.24]}
  - {name: 16, position: [1.91, 8.0]}
  - {name: 17, position: [0.76, 6.86]}
  - {name: 18, position: [2.29, 6.86]}
  - {name: 19, position: [0.76, 3.81]}
  - {name: 20, position: [2.29, 3.81]}
  - {name: 21, position: [0.76, 0.76]}
  - {name: 22, position: [2.29, 0.76]}

correlation:
  initial: 0.4                    # of the initial depths: one number, or a matrix

system:
  type: capacity                  # fails when the load exceeds the damaged frame's capacity
  table: zayas_v1                 # or a CSV file from `imp-gym pushover`
  intact_capacity_kn: 247         # the table is scaled to this
  load_kn: {distribution: lognormal, mean: 116.6336, cov: 0.25}   # intact, it fails with 7.6e-4
  members:                        # a brace is lost when any of its hotspots fails
    a: [1, 2]
    b: [3, 4]
    c: [5]
    d: [6]
    e: [7, 8]
    f: [9, 10]
    g: [11]
    h: [12]
    i: [13, 14]
    j: [15, 16]
    k: [17, 18]
    l: [19, 20]
    m: [21, 22]

drawing:                          # lines x1, y1, x2, y2, in m
  - [0, 0, 0, 8.382]
  - [3.048, 0, 3.048, 8.382]
  - [0, 8.382, 3.048, 8.382]
  - [0, 6.858, 3.048, 6.858]
  - [0, 3.81, 3.048, 3.81]
  - [0, 0.762, 3.048, 0.762]
  - [0, 6.858, 3.048, 3.81]
  - [3.048, 6.858, 0, 3.81]
  - [0, 3.81, 3.048, 0.762]
  - [3.048, 3.81, 0, 0.762]
  - [0, 6.858, 1.524, 8.382]
  - [3.048, 6.858, 1.524, 8.382]
