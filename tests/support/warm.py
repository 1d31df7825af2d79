"""Imported once by the server that forks the children of support.faults, so that each starts in milliseconds."""

import gc
from functools import cache
from importlib import import_module
from tempfile import TemporaryDirectory

import typer.main

from support.desk import run_cli

for module in ("sqlalchemy.dialects.postgresql.psycopg", "psycopg", "indexledger.app.ledger", "support.faults"):
    import_module(module)
typer.main.get_command = cache(typer.main.get_command)
with TemporaryDirectory() as folder:
    run_cli("--db", f"{folder}/ledger.db", "user", "add", "warm", "--role", "ops")
gc.freeze()
