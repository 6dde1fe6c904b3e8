name: worst_first
interval: null                    # null: search for it
count: null
start: null                       # year of the first campaign; null: the interval
search: grid                      # or cross_entropy
search_episodes: null             # null: chosen from the size of the problem
method: null                      # an inspection method's name; null: search for it
repair: null                      # a repair's name, or {FINDING: REPAIR, ...}; null: search
repair_probability: null          # where thickness is read: repair once failure within a year is this likely
repair_look_ahead: null           # and with it, what would be so this many years later
