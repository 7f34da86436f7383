"""What is measured in wells: logs, checkshots and depths."""
