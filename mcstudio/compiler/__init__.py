"""From a plugin written as ordinary Python to a compiled replication loop."""
