"""Tell fluctuating error, which averaging removes, from constant error, which it does not."""
