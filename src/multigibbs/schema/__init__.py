"""What results' datasets hold. Analyses write by it, and everything else reads by it."""
