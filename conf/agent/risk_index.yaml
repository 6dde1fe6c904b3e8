name: risk_index
inspect_above: null               # times the inspection's cost; null: search for it
repair_above: null                # times the repair's cost
inspection_years: null            # the index fades over so many last years
repair_years: null
campaign_above: null              # times the campaign's cost, for all gains together
importance: null                  # beliefs or new
method: null                      # an inspection method's name
search_episodes: null             # null: chosen from the size of the problem
