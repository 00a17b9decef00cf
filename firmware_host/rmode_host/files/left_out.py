"""What a reader left out, and why."""

from collections import Counter


class LeftOut(Counter[str]):
    """Counts by reason. As text: `3 cut short, 1 with no utc`, or nothing."""

    def __str__(self) -> str:
        return ", ".join(f"{count} {why}" for why, count in self.items() if count)
