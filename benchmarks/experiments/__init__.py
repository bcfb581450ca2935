"""The experiments of Wood and Kamgarpour, repeated. docs/paper.md holds the figures."""
