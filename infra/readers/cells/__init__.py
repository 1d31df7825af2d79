"""Reads a column as numbers, dates, times or names, in one format for all its cells."""
