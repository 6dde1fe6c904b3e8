defaults:
  - command
  - agent: ddmac
  - _self_

out: outputs/benchmark            # run the same command again to go on
suite: all                        # or paper, imp_marl, imprl, wind_farm
only: null                        # a list of row names, or of patterns such as '*9of10*'
workers: 1
seed: 0
device: auto                      # or cpu, cuda, cuda:N, mps
episodes: null                    # of a row's evaluation; null: the row's own
