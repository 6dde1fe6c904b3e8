defaults:
  - /limits@_here_
  - _self_

name: custom
accounting: exact
spec: null
