"""The numbers that stand for actions, sources and outcomes in every array.

Action 0 is nothing; then come the inspection methods, and then the repairs. A finding's *source*
is the action that made it, or `MONITORING`.
"""

NOTHING = 0
MONITORING = 0
#: As a source, or as an outcome.
UNSEEN = -1
CLEAN, DETECTED = 0, 1
#: The only outcome of a thickness reading, which is no detection whatever it shows.
MEASURED = 0
