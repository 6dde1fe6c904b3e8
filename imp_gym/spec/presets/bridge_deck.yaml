# A bridge deck with condition ratings. The numbers are invented, for illustration.
format: 2
name: Bridge deck
horizon_years: 25
discount: 0.97

costs: {campaign: 2, failure: 3000}

deterioration:
  slab:
    model: markov
    states: &ratings [good, fair, poor, severe, failed]
    initial: [0.9, 0.1, 0, 0, 0]
    after_repair: [0.8, 0.2, 0, 0, 0]
    matrices:                     # from the row's rating to the column's, in one year
      - [0.94, 0.06, 0, 0, 0]
      - [0, 0.93, 0.07, 0, 0]
      - [0, 0, 0.9, 0.1, 0]
      - [0, 0, 0, 0.88, 0.12]
      - [0, 0, 0, 0, 1]
  girder:
    model: markov
    states: *ratings
    initial: [1, 0, 0, 0, 0]
    matrices:
      - [0.92, 0.08, 0, 0, 0]
      - [0, 0.91, 0.09, 0, 0]
      - [0, 0, 0.9, 0.1, 0]
      - [0, 0, 0, 0.9, 0.1]
      - [0, 0, 0, 0, 1]

inspections:
  visual:
    cost: 0.5
    reports:                      # the chance of the column's rating, if the row's is true
      - [0.85, 0.15, 0, 0, 0]
      - [0.12, 0.76, 0.12, 0, 0]
      - [0, 0.15, 0.75, 0.1, 0]
      - [0, 0, 0.15, 0.85, 0]
      - [0, 0, 0, 0, 1]

repairs:
  minor:
    cost: 6
    success: 0.9
    matrix:                       # from the row's rating to the column's
      - [1, 0, 0, 0, 0]
      - [0.7, 0.3, 0, 0, 0]
      - [0.2, 0.7, 0.1, 0, 0]
      - [0, 0, 0.3, 0.7, 0]
      - [0, 0, 0, 0, 1]
  major: {cost: 30, effect: renew}

components:
  - {name: panel, count: 6, deterioration: slab}
  - {name: girder, count: 3, deterioration: girder, repairs: {minor: 9, major: 45}}
  - {name: boxed girder, deterioration: girder, reachable: false}

correlation: {initial: 0.3}

system:                           # closed when two panels or two girders have failed
  type: series
  of:
    - {type: k_out_of_n, k: 5, of: [panel]}
    - {type: k_out_of_n, k: 3, of: [girder, boxed girder]}
