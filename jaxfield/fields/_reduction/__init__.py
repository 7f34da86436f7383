"""From readings to an anomaly."""
