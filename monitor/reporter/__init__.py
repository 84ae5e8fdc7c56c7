"""From judged positions to records: the place where `locator` and `tracking` meet."""
