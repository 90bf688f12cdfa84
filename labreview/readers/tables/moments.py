from labreview.readers.dates import *  # noqa: F403
