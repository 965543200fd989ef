"""A reader takes a sensor's message apart, and leaves what it saw in the sensor's own frame."""
