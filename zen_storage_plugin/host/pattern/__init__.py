"""Have ZEN-garden build small models, and label the hourly program they give."""
