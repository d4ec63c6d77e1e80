"""`auto` for pump scheduling with fine switch times, operators' limits or large networks."""
