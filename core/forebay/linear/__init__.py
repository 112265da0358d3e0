"""A study of schedules as a linear program."""
