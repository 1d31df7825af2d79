"""The Leveraged Bond Futures Index Family guideline, version 1.0."""
