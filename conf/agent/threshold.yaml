name: threshold
threshold: null                   # null: search for it
belief: current                   # or averaged
method: null                      # an inspection method's name; null: search for it
repair: null                      # a repair's name, or {FINDING: REPAIR, ...}; null: search
