"""What the closed forms and the conditional approximations have in common."""
