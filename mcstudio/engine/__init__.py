"""Running a study: worker processes, the replication loop and scheduling."""
