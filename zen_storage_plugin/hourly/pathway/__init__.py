"""Solve a pathway's years apart: with a fixed design, or with `lookahead_steps`."""
