"""What makes one plan better than another."""
