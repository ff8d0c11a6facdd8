"""`zen-storage validate`: operate a saved design through every hour."""
