"""Gravity and magnetic readings at stations."""
