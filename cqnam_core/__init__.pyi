CHECKED: bool
REASONS: tuple[str, ...]
VERDICTS: tuple[str, ...]
