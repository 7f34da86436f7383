"""Anomalies, lineaments and source depths, found on a grid or a profile."""
