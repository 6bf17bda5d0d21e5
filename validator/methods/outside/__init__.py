"""What `external` and the user's own method share."""
