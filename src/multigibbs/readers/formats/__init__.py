"""A file per format, and the choice among them. They find cells, and give them no meaning."""
