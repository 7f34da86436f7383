"""The report: one HTML page, with its tables, its packed arrays and the scripts that draw them."""
