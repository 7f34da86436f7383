"""How far the data set a model: its resolved cells, and draws from its posterior."""
