"""The default method: how large each round is, what it tests, and how far its cover goes.

All of this is guesswork, and bears only on speed. The bounds come from `certificate/`, and are true whatever
is decided here.
"""
