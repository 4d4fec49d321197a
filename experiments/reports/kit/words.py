"""How claims fared, in words."""

from collections.abc import Sequence

from ....controllers.notes import joined
from ...measurement.claims import Claim, Verdict, count_verdicts
from .formatting import format_claimed

_FARED: dict[Verdict, tuple[str, str]] = {
    "differs": ("is an unexplained difference", "are unexplained differences"),
    "agrees": ("agrees", "agree"),
    "known difference": ("is a known difference", "are known differences"),
    "not checked": ("was not checked", "were not checked"),
}


def counted(noun: str, parts: Sequence[tuple[int, str]]) -> str:
    """Such as "Of 3 claims, 2 agree and 1 differs.", from each count and what is said of it."""
    total = sum(count for count, _ in parts)
    if len(parts) > 1:
        return f"Of {total} {noun}s, {joined(f'{count} {said}' for count, said in parts)}."
    subject = f"All {total} {noun}s" if total > 1 else f"The one {noun}"
    return f"{subject} {parts[0][1]}."


def verdict_sentence(claims: Sequence[Claim], examples: bool = False) -> str:
    """How the claims fared, the worst first. With `examples`, also the first that differs."""
    counts = count_verdicts(claims)
    if not claims:
        return ""
    text = counted("claim", [(n, own[n > 1]) for key, own in _FARED.items() if (n := counts[key])])
    differing = [c for key in _FARED for c in claims if c.differs_from and c.verdict == key]
    if examples and differing:
        claim = differing[0]
        sources = (claim.subject or "", *claim.differs_from)
        values = (
            f"{name} {format_claimed(getattr(claim, name.lower()), claim.number_format)}"
            for name in sources
        )
        unit = f" [{claim.unit}]" if claim.unit else ""
        text += f" For “{claim.statement}”{unit}, the values are {', '.join(values)}."
    return text
