"""Models and rules that state each step twice: by its expectation, and by a way to draw it."""
