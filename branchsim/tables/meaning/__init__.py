"""What a table's columns and remarks mean, worked out once for every reader."""
