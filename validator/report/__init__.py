"""Tables, figures and HTML, from a store alone."""
