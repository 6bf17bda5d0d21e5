"""Transform in, distribution out. Nothing here knows of credit."""
