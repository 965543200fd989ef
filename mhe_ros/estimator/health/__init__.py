"""How well the observations fit, and what to tell the user."""
