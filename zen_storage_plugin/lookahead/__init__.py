"""Solve a pathway one hourly year at a time, while the years ahead are aggregated."""
