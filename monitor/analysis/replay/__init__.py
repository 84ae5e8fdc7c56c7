"""The HTML report on a replay, gathered epoch by epoch so that no record has to be kept."""
