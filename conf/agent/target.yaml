name: target
interval: null                    # years to the next campaign; null: search for it
repair_threshold_mm: null         # null: the method's own; or `search`
repair: null                      # a repair's name, or {FINDING: REPAIR, ...}; null: search
search_episodes: null             # null: chosen from the size of the problem
