"""Live levels, worked from the recorded ticks and each rulebook's session."""
