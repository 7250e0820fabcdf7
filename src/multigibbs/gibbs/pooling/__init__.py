"""The default rule's scores of single plots, and estimates over several."""
