name: limid
memory: last_inspection           # or none
starts: null
method: null                      # an inspection method's name; null: search for it
repair: null                      # a repair's name, or {FINDING: REPAIR, ...}; null: search
