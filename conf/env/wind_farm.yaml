# null keeps the value of the preset in imp_gym/spec/presets/.
defaults:
  - /limits@_here_
  - _self_

name: wind_farm
accounting: exact
turbines: 5
campaign: null
