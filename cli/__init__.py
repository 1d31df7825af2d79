"""The command line: a thin door onto `app`. A command imports its use case only when it runs, so help is quick."""
