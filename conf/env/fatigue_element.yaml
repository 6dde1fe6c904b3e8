defaults:
  - /limits@_here_
  - _self_

name: fatigue_element
accounting: exact
