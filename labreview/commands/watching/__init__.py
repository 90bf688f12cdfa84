"""The parts of `labreview watch`. They use the standard library alone, and no call that Windows lacks."""
