"""Which activation times the teams can drive."""
