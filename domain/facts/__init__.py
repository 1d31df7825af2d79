"""Market facts: their kinds, a columnar table of them, and the blocks in which they are stored."""
