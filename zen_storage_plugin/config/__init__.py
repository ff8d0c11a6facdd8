"""The plugin's settings, and how they are found in a user's files."""
