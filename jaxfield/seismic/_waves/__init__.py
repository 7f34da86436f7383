"""Stepping and extrapolating waves."""
