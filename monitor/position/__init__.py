"""From measurements and ephemerides to a linear model of the ranges, and its solution."""
