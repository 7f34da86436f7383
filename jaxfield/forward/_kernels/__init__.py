"""The fields of single sources at single stations, and the sum over all of them."""
