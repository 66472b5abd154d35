"""From trees as they were typed to trees that can be evaluated."""
