"""The navigation field: geometry, error and availability over a region or at one place."""
