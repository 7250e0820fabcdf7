"""A file per format. They find cells, and leave their meaning to the readers above."""
