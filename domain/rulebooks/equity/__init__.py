"""Equity indices: one share engine, and the families that differ only in how they find their weights.

Section numbers are those of the Solactive All Country Minimum Downside Volatility Index guideline, version 1.0.
"""
