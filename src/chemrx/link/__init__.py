"""The whole link: channel, receiver and detectors together."""
