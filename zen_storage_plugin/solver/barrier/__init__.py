"""A primal-dual barrier method for the linear programs of energy systems."""
