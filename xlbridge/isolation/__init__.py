"""Work in child processes, which can be watched and stopped."""
