defaults:
  - command
  - env: zayas
  - agent: ddmac
  - _self_

run: null                         # the folder of a trained run, or a checkpoint
policy: null                      # FILE.py:FUNCTION, MODULE:FUNCTION, or an SB3 model's .zip
vec_normalize: null               # that model's VecNormalize file, or false; null: look beside it
records: null                     # audit the remaining life after these; as for advise
year: null
start: null
seed: 0
device: cpu                       # where a trained agent acts; or auto, cuda, cuda:N, mps
threads: 1
episodes: null                    # null: until the verdict and the true cost are clear
