"""The Bellman operator, and the methods that solve a discounted problem with it."""
