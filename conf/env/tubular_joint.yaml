# null keeps the value of the preset in imp_gym/spec/presets/.
defaults:
  - /limits@_here_
  - _self_

name: tubular_joint
accounting: exact
case: null
threshold: null
