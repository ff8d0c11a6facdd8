"""Subclasses of ZEN-garden's classes, each of which stands in for a missing hook."""
