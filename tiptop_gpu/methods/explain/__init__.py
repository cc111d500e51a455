"""What each seed of a plan does, and who could stand in for it. docs/explaining.md has the method."""
