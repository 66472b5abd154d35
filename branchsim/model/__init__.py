"""What is simulated: the medium, the schedule, the rules and the measured quantities."""
