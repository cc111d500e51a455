"""Plans for the worst group, for the worst case, or under floors."""
