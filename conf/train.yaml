defaults:
  - command
  - env: zayas
  - agent: ddmac
  - _self_

seed: 0
device: auto                      # a CUDA GPU for DDMAC, else the CPU; or cpu, cuda, cuda:N, mps
threads: 1                        # for PyTorch and BLAS; a seed repeats its result for one value
episodes: null                    # of the final evaluation; null: 10,000, or fewer if they are slow
baselines: null                   # agents, runs or policies; null: do_nothing and the searched rules
checkpoint_seconds: 20
resume: null                      # the folder of an interrupted run
