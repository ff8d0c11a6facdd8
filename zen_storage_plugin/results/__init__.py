"""Reading saved runs, of the plugin or of stock ZEN-garden."""
