"""Tours and their proofs, beside OR-Tools routing."""
