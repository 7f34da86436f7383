"""Data at stations, as the workflows take them: their layout, errors and trend."""
