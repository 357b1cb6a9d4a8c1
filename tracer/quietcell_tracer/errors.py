"""The errors that every quietcell package raises."""


class QuietcellError(Exception):
    """A failure whose message tells the user all there is to know."""


class InputError(QuietcellError, ValueError):
    """Bad input. The message names the cause."""
