"""From trees to numbers."""
