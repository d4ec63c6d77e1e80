"""The ways in which a plan can operate pumps and valves."""
