# Bhustali and Andriotis's k-out-of-5 benchmark, imprl: five unlike, independent components.
# Their replacement is followed by deterioration in the same step. Each `matrix` holds both.
format: 2
name: imprl 4-out-of-5
horizon_years: 50
discount: 0.99
risk: downtime                    # every step that begins with the system down pays

costs: {failure: 2400}

deterioration:
  wear 1:
    model: markov
    states: &states [sound, worn, damaged, failed]
    initial: [1, 0, 0, 0]
    matrices: [[0.82, 0.13, 0.05, 0], [0, 0.87, 0.09, 0.04], [0, 0, 0.91, 0.09], [0, 0, 0, 1]]
  wear 2:
    model: markov
    states: *states
    initial: [1, 0, 0, 0]
    matrices: [[0.72, 0.19, 0.09, 0], [0, 0.78, 0.18, 0.04], [0, 0, 0.85, 0.15], [0, 0, 0, 1]]
  wear 3:
    model: markov
    states: *states
    initial: [1, 0, 0, 0]
    matrices: [[0.79, 0.17, 0.04, 0], [0, 0.85, 0.09, 0.06], [0, 0, 0.91, 0.09], [0, 0, 0, 1]]
  wear 4:
    model: markov
    states: *states
    initial: [1, 0, 0, 0]
    matrices: [[0.8, 0.12, 0.08, 0], [0, 0.83, 0.12, 0.05], [0, 0, 0.89, 0.11], [0, 0, 0, 1]]
  wear 5:
    model: markov
    states: *states
    initial: [1, 0, 0, 0]
    matrices: [[0.88, 0.12, 0, 0], [0, 0.9, 0.1, 0], [0, 0, 0.93, 0.07], [0, 0, 0, 1]]

inspections:                      # each component has its own cost and matrix for these
  inspect: {cost: 0, reports: exact}
repairs:
  replace: {cost: 0}
monitoring:                       # failure shows itself
  reports: [[1, 0], [1, 0], [1, 0], [0, 1]]
  outcomes: [working, failed]

components:
  - name: component 1
    deterioration: wear 1
    inspections:
      inspect:
        cost: 20
        reports:
          - [0.8, 0.2, 0, 0]
          - [0.1, 0.8, 0.1, 0]
          - [0, 0.2, 0.8, 0]
          - [0, 0, 0, 1]
    repairs:
      replace:                    # succeeds with probability 1
        cost: 30
        matrix:
          - [0.82, 0.13, 0.05, 0]
          - [0.82, 0.13, 0.05, 0]
          - [0.82, 0.13, 0.05, 0]
          - [0.82, 0.13, 0.05, 0]
  - name: component 2
    deterioration: wear 2
    inspections:
      inspect:
        cost: 40
        reports:
          - [0.85, 0.15, 0, 0]
          - [0.075, 0.85, 0.075, 0]
          - [0, 0.15, 0.85, 0]
          - [0, 0, 0, 1]
    repairs:
      replace:                    # succeeds with probability 0.9
        cost: 90
        matrix:
          - [0.72, 0.19, 0.09, 0]
          - [0.648, 0.249, 0.099, 0.004]
          - [0.648, 0.171, 0.166, 0.015]
          - [0.648, 0.171, 0.081, 0.1]
  - name: component 3
    deterioration: wear 3
    inspections:
      inspect:
        cost: 25
        reports:
          - [0.9, 0.1, 0, 0]
          - [0.05, 0.9, 0.05, 0]
          - [0, 0.1, 0.9, 0]
          - [0, 0, 0, 1]
    repairs:
      replace:                    # succeeds with probability 0.95
        cost: 80
        matrix:
          - [0.79, 0.17, 0.04, 0]
          - [0.7505, 0.204, 0.0425, 0.003]
          - [0.7505, 0.1615, 0.0835, 0.0045]
          - [0.7505, 0.1615, 0.038, 0.05]
  - name: component 4
    deterioration: wear 4
    inspections:
      inspect:
        cost: 50
        reports:
          - [0.95, 0.05, 0, 0]
          - [0.025, 0.95, 0.025, 0]
          - [0, 0.05, 0.95, 0]
          - [0, 0, 0, 1]
    repairs:
      replace:                    # succeeds with probability 0.85
        cost: 250
        matrix:
          - [0.8, 0.12, 0.08, 0]
          - [0.68, 0.2265, 0.086, 0.0075]
          - [0.68, 0.102, 0.2015, 0.0165]
          - [0.68, 0.102, 0.068, 0.15]
  - name: component 5
    deterioration: wear 5
    inspections:
      inspect:
        cost: 100
        reports:
          - [0.8, 0.2, 0, 0]
          - [0.1, 0.8, 0.1, 0]
          - [0, 0.2, 0.8, 0]
          - [0, 0, 0, 1]
    repairs:
      replace:                    # succeeds with probability 0.8
        cost: 350
        matrix:
          - [0.88, 0.12, 0, 0]
          - [0.704, 0.276, 0.02, 0]
          - [0.704, 0.096, 0.186, 0.014]
          - [0.704, 0.096, 0, 0.2]

system: {type: k_out_of_n, k: 4}
