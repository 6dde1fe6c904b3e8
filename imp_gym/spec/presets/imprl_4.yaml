# Bhustali and Andriotis's k-out-of-4 benchmark, imprl: four unlike, independent components.
# Their replacement is followed by deterioration in the same step. Each `matrix` holds both.
format: 2
name: imprl 3-out-of-4
horizon_years: 20                 # they score these steps of an endless problem
discount: 0.8
risk: downtime                    # every step that begins with the system down pays

costs: {failure: 750, campaign: 4}

deterioration:
  wear 1:
    model: markov
    states: &states [sound, worn, failed]
    initial: [0.6, 0.4, 0]
    matrices: [[0.82, 0.18, 0], [0, 0.87, 0.13], [0, 0, 1]]
  wear 2:
    model: markov
    states: *states
    initial: [0.6, 0.4, 0]
    matrices: [[0.72, 0.28, 0], [0, 0.78, 0.22], [0, 0, 1]]
  wear 3:
    model: markov
    states: *states
    initial: [0.6, 0.4, 0]
    matrices: [[0.79, 0.21, 0], [0, 0.85, 0.15], [0, 0, 1]]
  wear 4:
    model: markov
    states: *states
    initial: [0.6, 0.4, 0]
    matrices: [[0.72, 0.28, 0], [0, 0.78, 0.22], [0, 0, 1]]

inspections:                      # each component has its own cost and matrix for these
  inspect: {cost: 0, reports: exact}
repairs:
  replace: {cost: 0}

components:
  - name: component 1
    deterioration: wear 1
    inspections:
      inspect:
        cost: 5
        reports: [[0.8, 0.2, 0], [0.1, 0.8, 0.1], [0, 0.05, 0.95]]
    repairs:
      replace:                    # succeeds with probability 0.95
        cost: 50
        matrix: [[0.82, 0.18, 0], [0.779, 0.2145, 0.0065], [0.779, 0.171, 0.05]]
  - name: component 2
    deterioration: wear 2
    inspections:
      inspect:
        cost: 3
        reports: [[0.85, 0.15, 0], [0.075, 0.85, 0.075], [0, 0.1, 0.9]]
    repairs:
      replace:                    # succeeds with probability 0.9
        cost: 30
        matrix: [[0.72, 0.28, 0], [0.648, 0.33, 0.022], [0.648, 0.252, 0.1]]
  - name: component 3
    deterioration: wear 3
    inspections:
      inspect:
        cost: 8
        reports: [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0.02, 0.98]]
    repairs:
      replace:                    # succeeds with probability 0.98
        cost: 80
        matrix: [[0.79, 0.21, 0], [0.7742, 0.2228, 0.003], [0.7742, 0.2058, 0.02]]
  - name: component 4
    deterioration: wear 4
    inspections:
      inspect:
        cost: 4
        reports: [[0.9, 0.1, 0], [0.05, 0.9, 0.05], [0, 0, 1]]
    repairs:
      replace:                    # succeeds with probability 1
        cost: 90
        matrix: [[0.72, 0.28, 0], [0.72, 0.28, 0], [0.72, 0.28, 0]]

system: {type: k_out_of_n, k: 3}
