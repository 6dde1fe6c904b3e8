defaults:
  - command
  - env: zayas
  - agent: ddmac                  # without run=: the schedule if there are targets or ratings,
                                  # else the shipped policy, else a searched rule
  - _self_

records: null                     # a CSV or XLSX file
year: null                        # now: a date, or completed years of service; null: the last record
start: null                       # start of service, for dates: YYYY-MM-DD or a year; null: the spec's
run: null                         # the folder of a trained run, or a checkpoint
probabilities: continuous         # or chain, or filter for the spec's own filter: by whole years
campaign_interval_years: null     # how far a campaign looks ahead; null: the cheapest of 1 to 5
seed: 0
threads: 1
device: cpu                       # of a trained agent's networks: cpu, auto, cuda, cuda:N or mps
episodes: null                    # simulated futures behind the forecast with the plan
