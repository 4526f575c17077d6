"""Random numbers: generators, their combinations, one stream a replication, and the samplers."""
