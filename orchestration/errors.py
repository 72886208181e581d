class UsageError(Exception):
    """A command or a setting is wrong. The message says how to put it right."""
