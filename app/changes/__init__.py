"""Corrections and committee decisions: proposed by one person, assessed, and approved by another."""
