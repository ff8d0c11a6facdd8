"""`zen-storage refine`: find time steps whose designs hold up hourly."""
