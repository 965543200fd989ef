"""From a known pose on: stages, the solve, second thoughts."""
