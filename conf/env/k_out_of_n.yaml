# null keeps the value of the preset in imp_gym/spec/presets/.
defaults:
  - /limits@_here_
  - _self_

name: k_out_of_n
accounting: exact
n: null
k: null
rho: null
campaign: null
filter: null
