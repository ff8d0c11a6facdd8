"""The least and the most storage among the designs of nearly the least cost."""
