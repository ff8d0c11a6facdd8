"""The commands. Each has a folder with its jobs, result, page and wording."""
