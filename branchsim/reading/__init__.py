"""Text to values: numbers, units, expressions, tables and study files. It knows no physics."""
