"""The maximum principle in full: what a textbook derives beyond the equations of the extremals."""
