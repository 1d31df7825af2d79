"""Facts, events, calendars and rulebooks. Nothing here does I/O or reads a clock."""
