"""The rules that choose pairs, and the estimates and intervals of the chosen ones."""
