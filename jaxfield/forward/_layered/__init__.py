"""Plane waves in flat layers."""
