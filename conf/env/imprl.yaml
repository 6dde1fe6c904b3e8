# null keeps the value of the preset in imp_gym/spec/presets/.
defaults:
  - /limits@_here_
  - _self_

name: imprl
accounting: exact
n: 4                              # components: 4 or 5
k: null                           # how many must work
