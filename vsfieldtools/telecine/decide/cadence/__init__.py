"""The pulldown patterns, the solver that follows them, and the rate and sections that they show."""
