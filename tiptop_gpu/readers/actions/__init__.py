"""From a log of (user, item, time), as people have one, to `Actions`.

log.py reads the table, roles.py finds its columns, and plausibility.py doubts them. items.py cleans the
items. never.py finds the rows without an action, and parts.py joins a time from several columns. times.py
reads the times: those that are numbers through epochs.py, and those that are written as dates through
spellings.py, dates.py and zones.py.
"""
