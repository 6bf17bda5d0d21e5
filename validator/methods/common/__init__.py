"""What the methods that do not simulate share: checks on figures, and one-factor parts."""
