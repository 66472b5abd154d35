"""Text to values: encodings, numbers, units and study files. It knows no physics."""
