"""One module for each part of the console. A handler takes a `Visit` and runs in a worker thread."""
