"""An SDG’s review: computing it, answering it, deciding on it and signing it."""
