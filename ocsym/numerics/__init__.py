"""Numeric extremals. CasADi is imported only from here, and only when one is asked for."""
