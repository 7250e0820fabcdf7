"""Each analysis's methods paragraph, made from a result's own settings, for a paper."""
