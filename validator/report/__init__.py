"""Tables, figures and HTML, from a store alone."""

#: By default, a report draws the charts of so many cases. The others have their tables alone.
PLOTTED_CASES = 12
