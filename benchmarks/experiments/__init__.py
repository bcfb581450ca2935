"""The experiments of Wood and Kamgarpour, repeated. README.md holds the figures."""
