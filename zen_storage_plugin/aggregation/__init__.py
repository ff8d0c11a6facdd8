"""From hourly series to a sequence: the step that stands for each hour."""
