"""`validator check`."""

from validator import api
from validator.cli import terminal


def check(campaign: terminal.CampaignArgument) -> None:
    """Read everything, say how it was understood, and compute nothing."""
    with terminal.output_diverted():
        lines, warnings = api.check(campaign)
    terminal.say(*lines)
    terminal.complain(*(f"Warning: {warning}" for warning in warnings))
