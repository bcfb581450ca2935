"""One solve, step by step: poses are checked and placed, the loop refines and certifies, a report follows."""
