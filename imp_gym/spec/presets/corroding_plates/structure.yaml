# Ten plates of a ballast tank that lose thickness. The structure and its costs are invented.
format: 2
name: Example tank
start: 2006-04-01                 # of service
horizon_years: 40                 # until the planned end of service
discount: 0.95                    # yearly factor
components: plates.csv            # one row a plate; what a row leaves out comes from this file
costs: {campaign: 30, failure: 20000}   # in any one unit of money; each plate's failure costs that
limits:
  component_annual_failure_probability: 0.001
inspections:
  UT: {cost: 2, thickness_error_mm: 0.3}       # reads the remaining wall, with this standard deviation
repairs:
  replace: {cost: 400, effect: same_rate}      # a new plate, in the same surroundings
deterioration:
  plate:
    model: corrosion              # loss = rate * max(age - coating life, 0) ^ exponent
    rate_mm_per_year: {distribution: lognormal, mean: 0.08, cov: 0.5}
    coating_life_years: 5         # a number or a distribution
    exponent: 1
    thickness_mm: 12              # for plates without one of their own
    critical_loss_mm: 3           # likewise
correlation: {rate: 0.5}          # one tank, so one plate's rate says something of the others'
system: {type: sum}
