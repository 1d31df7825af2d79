"""The web console: pages rendered on the server, over the same use cases as every other door."""
