"""Living in a process: compilation, threads, memory, progress, warnings and pickles."""
