"""A multifrontal LDL factorisation of quasi-definite matrices, without pivoting."""
