"""Better time steps from the prices of hourly operation: rounds, and lower bounds."""
