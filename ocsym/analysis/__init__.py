"""The stages together: every law of a problem, their count, their brackets and integrability."""
