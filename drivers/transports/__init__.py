"""Live sources, as async streams of message batches: the only async code among the drivers."""
