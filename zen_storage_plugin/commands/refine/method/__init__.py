"""The method of `refine`: from the prices of hourly operation to better steps."""
