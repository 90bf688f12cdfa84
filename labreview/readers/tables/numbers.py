from labreview.readers.numbers import *  # noqa: F403
