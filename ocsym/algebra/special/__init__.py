"""The special values of parameters and functions, at which a linear system of PDEs has more solutions."""
