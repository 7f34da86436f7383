"""What is measured in wells: logs, checkshots, depths and samples of rock."""
