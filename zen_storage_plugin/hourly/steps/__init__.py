"""Derive programs with time steps from the program of every hour."""
