name: schedule
years: null                       # null: search for them
search: exhaustive                # or periodic
method: null                      # an inspection method's name; null: search for it
repair: null                      # a repair's name, or {FINDING: REPAIR, ...}; null: search
