"""Known answers, computed again on this installation."""
