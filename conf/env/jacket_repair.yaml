# null keeps the value of the preset in imp_gym/spec/presets/.
defaults:
  - /limits@_here_
  - _self_

name: jacket_repair
accounting: exact
repair: null
