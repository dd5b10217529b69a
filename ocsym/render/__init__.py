"""Results as pretty text, plain text, LaTeX, JSON, CSV and plots."""
