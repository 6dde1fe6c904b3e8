# null keeps the value of the preset in imp_gym/spec/presets/.
defaults:
  - /limits@_here_
  - _self_

name: zayas
accounting: exact
version: 1                        # 1: the authors' frame; 0: our own pushover table
rho: null
campaign: null
filter: null
