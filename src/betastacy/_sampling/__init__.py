"""A checked request, and running the engine on it."""
