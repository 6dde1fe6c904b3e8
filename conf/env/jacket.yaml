defaults:
  - /limits@_here_
  - _self_

name: jacket
accounting: exact
