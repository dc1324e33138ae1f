"""The thesis: the step rule, the climb and the loop that remembers minima."""
