"""Motion and sensor models, as CasADi expressions."""
