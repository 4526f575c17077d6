"""The statistics library, for scripts and for plugins in either engine."""
