"""From the files that a study names to a value for each of its steps."""
