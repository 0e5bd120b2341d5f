"""The one family of errors that bad input raises. Messages name the cause and the remedy."""


class HeadMorphError(Exception):
    """Input that HeadMorph cannot use. The message is fit to show to the user."""


class FaceNotFoundError(HeadMorphError):
    """The scan is readable, but no face could be found in it."""
