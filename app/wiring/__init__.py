"""Joins the log, the projections and replay into the ledger on which every use case works."""
