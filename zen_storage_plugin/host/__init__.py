"""The only code that knows ZEN-garden's internals."""
