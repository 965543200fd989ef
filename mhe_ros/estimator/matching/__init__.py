"""Which landmark a detection is, when it carries no id."""
