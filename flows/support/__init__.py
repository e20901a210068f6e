"""What every layer of `flows` may use: errors, progress and atomic writes."""
