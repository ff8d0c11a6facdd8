"""Operate a saved design through every hour, and say how it fared."""
