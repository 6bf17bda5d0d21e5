"""Objects that the threads of a worker share, and whose cached properties fill as they go."""

from typing import Any


class Shared:
    """Can be pickled or copied in one thread while another adds a cached property."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self).copy()  # in one step; by default, the live dictionary is walked
