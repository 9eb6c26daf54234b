"""What can go wrong with media."""


class MediaError(Exception):
    """A source that cannot be read, or a result that cannot be written. The message is one line for the user."""
