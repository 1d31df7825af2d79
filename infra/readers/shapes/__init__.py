"""Finds the table among its titles and notes, and says what each column is."""
