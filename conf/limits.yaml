# Part of every env. Each limit that is set replaces the spec's own; docs/reference/limits.md defines them.
limits:
  component_annual_failure_probability: null
  system_annual_failure_probability: null
  inspection_interval_years: null
  repair_within_years: null
  repair_from: null
  budget:
    amount: null
    years: null
