"""A sweep's trials side by side, and the selection bias of picking the best."""
