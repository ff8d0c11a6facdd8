"""Start ZEN-garden, and take scenarios from their config to their saved files."""
