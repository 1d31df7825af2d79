"""The market as of a position, the calculation of indices on it, and what follows from comparing two."""
