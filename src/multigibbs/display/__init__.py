"""Datasets in; tables, words, plots and the report out."""
