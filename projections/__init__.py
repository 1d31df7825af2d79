"""Read models, each row valid from a position. All of them can be dropped and rebuilt from the log."""
