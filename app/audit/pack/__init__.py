"""The parts of an evidence pack: what goes in, its extract of the log, and the files made from that for people."""
