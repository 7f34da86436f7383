"""One file per command: its `Flags`, and `execute`, which reads, calls the library and writes."""
