"""Change between censuses: how a tree's neighbours affect its death and its growth."""
