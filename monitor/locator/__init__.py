"""From ranges to a judged position: the place where `position` and `integrity` meet."""
