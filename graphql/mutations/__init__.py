"""All that can be changed, and the long work that can be started."""
