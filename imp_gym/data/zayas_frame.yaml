# The Zayas frame: two legs, two X-braced panels and a deck, pushed sideways at the deck.
# Sections and yield strengths: Morato et al. (2023), Appendix B.
# docs/reference/pushover.md says which dimensions are confirmed.
name: Zayas frame

# [x, z] in metres, z upwards. Members that share a node are rigidly joined there.
nodes:
  left_foot: [0.0, 0.0]
  right_foot: [3.048, 0.0]
  left_low: [0.0, 0.762]
  right_low: [3.048, 0.762]
  lower_cross: [1.524, 2.286]
  left_middle: [0.0, 3.810]
  right_middle: [3.048, 3.810]
  upper_cross: [1.524, 5.334]
  left_high: [0.0, 6.858]
  right_high: [3.048, 6.858]
  left_deck: [0.0, 8.382]
  middle_deck: [1.524, 8.382]
  right_deck: [3.048, 8.382]

# fixed, pinned, roller_x (slides along x) or roller_z (slides along z)
supports:
  left_foot: pinned
  right_foot: pinned

materials:
  brace_steel: {yield_strength_mpa: 284, youngs_modulus_gpa: 210, hardening_ratio: 0.005}
  leg_steel: {yield_strength_mpa: 324, youngs_modulus_gpa: 210, hardening_ratio: 0.005}

# Circular tubes.
sections:
  light_brace: {outer_diameter_mm: 102, wall_thickness_mm: 2.0, material: brace_steel}
  lower_brace: {outer_diameter_mm: 127, wall_thickness_mm: 3.0, material: brace_steel}
  deck_brace: {outer_diameter_mm: 152, wall_thickness_mm: 3.2, material: brace_steel}
  leg: {outer_diameter_mm: 324, wall_thickness_mm: 7.1, material: leg_steel}

# kind       brace (default): yields and buckles; it bows to the left, seen from its first node
#            beam: straight; yields, but does not buckle between its nodes
#            stiff: elastic, analysis.stiff_factor times as stiff as its section
# removable  the table has a row for every combination of these members
# hotspots   name: position, from 0 at the first node to 1 at the second; for drawing only
members:
  # Upper X
  a: {nodes: [left_high, upper_cross], section: light_brace, removable: true, hotspots: {1: 0.15, 2: 0.8}}
  b: {nodes: [upper_cross, right_middle], section: light_brace, removable: true, hotspots: {3: 0.2, 4: 0.85}}
  c: {nodes: [right_high, upper_cross], section: light_brace, removable: true, hotspots: {5: 0.15}}
  d: {nodes: [upper_cross, left_middle], section: light_brace, removable: true, hotspots: {6: 0.85}}
  # Lower X
  e: {nodes: [left_middle, lower_cross], section: lower_brace, removable: true, hotspots: {7: 0.15, 8: 0.8}}
  f: {nodes: [lower_cross, right_low], section: lower_brace, removable: true, hotspots: {9: 0.2, 10: 0.85}}
  g: {nodes: [right_middle, lower_cross], section: lower_brace, removable: true, hotspots: {11: 0.15}}
  h: {nodes: [lower_cross, left_low], section: lower_brace, removable: true, hotspots: {12: 0.85}}
  # Diagonals under the deck
  i: {nodes: [left_high, middle_deck], section: deck_brace, removable: true, hotspots: {13: 0.15, 14: 0.8}}
  j: {nodes: [right_high, middle_deck], section: deck_brace, removable: true, hotspots: {15: 0.15, 16: 0.8}}
  # Horizontals
  k: {nodes: [left_high, right_high], section: light_brace, removable: true, hotspots: {17: 0.2, 18: 0.8}}
  l: {nodes: [left_middle, right_middle], section: light_brace, removable: true, hotspots: {19: 0.2, 20: 0.8}}
  m: {nodes: [left_low, right_low], section: light_brace, removable: true, hotspots: {21: 0.2, 22: 0.8}}

  left_leg_1: {nodes: [left_foot, left_low], section: leg, kind: beam}
  left_leg_2: {nodes: [left_low, left_middle], section: leg, kind: beam}
  left_leg_3: {nodes: [left_middle, left_high], section: leg, kind: beam}
  left_leg_4: {nodes: [left_high, left_deck], section: leg, kind: beam}
  right_leg_1: {nodes: [right_foot, right_low], section: leg, kind: beam}
  right_leg_2: {nodes: [right_low, right_middle], section: leg, kind: beam}
  right_leg_3: {nodes: [right_middle, right_high], section: leg, kind: beam}
  right_leg_4: {nodes: [right_high, right_deck], section: leg, kind: beam}
  deck_1: {nodes: [left_deck, middle_deck], section: leg, kind: stiff}
  deck_2: {nodes: [middle_deck, right_deck], section: leg, kind: stiff}

# One point load: right, left, up or down.
load: {node: left_deck, direction: right}

analysis:
  max_displacement_m: 0.20     # the capacity is the peak load up to here
  steps: 100
  bow_ratio: 0.002             # a brace's initial bow over its length: L/500
  elements_per_brace: 4
  brace_integration_points: 3  # along each of a brace's elements
  beam_integration_points: 5   # a beam is a single element
  stiff_factor: 100
