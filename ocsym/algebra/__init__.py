"""Exact functions, and linear systems of PDEs over them. Nothing here knows of optimal control."""
