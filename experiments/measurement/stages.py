"""One rising fraction for work that is done in stages."""

from ..runs.simulation import Progress


def part(progress: Progress | None, start: float, end: float, label: str = "") -> Progress:
    """The progress of a stage that fills `start` to `end` of the whole, under `label` if given."""

    def report(own_label: str, fraction: float | None) -> None:
        if progress and fraction is not None:
            # Rounding must not carry a stage past the start of the next.
            progress(label or own_label, min(start + (end - start) * fraction, end))

    return report


def equal_parts(progress: Progress | None, count: int) -> list[Progress]:
    return [part(progress, number / count, (number + 1) / count) for number in range(count)]
