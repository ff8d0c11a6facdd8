"""Factorise the Newton system: in general (`ldl`), or by `chains` of hours."""
