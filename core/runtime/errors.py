"""The one family of errors that bad input raises. Messages name the cause and the remedy."""


class HeadMorphError(Exception):
    """Input that HeadMorph cannot use.

    The message names the cause and the remedy, and is fit to show to the user.
    """


class FaceNotFoundError(HeadMorphError):
    """The scan, picture or clip is readable, but no face could be found in it.

    It is a HeadMorphError. Three or more landmarks in `FitOptions` replace the search of a scan.
    """
