"""Installing a box, testing it, and syncing with it."""
