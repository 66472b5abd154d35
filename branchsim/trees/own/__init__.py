"""Running users' rules and variables: compiled where that gives what Python would, else plain."""
