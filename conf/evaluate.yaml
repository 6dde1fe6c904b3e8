defaults:
  - command
  - env: zayas
  - agent: ddmac
  - _self_

run: null                         # the folder of a trained run, or a checkpoint
policy: null                      # FILE.py:FUNCTION, MODULE:FUNCTION, or an SB3 model's .zip
vec_normalize: null               # that model's VecNormalize file, or false; null: look beside it
seed: 0
device: cpu                       # where a trained agent acts; or auto, cuda, cuda:N, mps
threads: 1
episodes: null                    # null: 10,000, or fewer if they are slow
baselines: null                   # agents, runs or policies; null: the run's own, or do_nothing
