"""The paper's statements, each put to trees or lattices."""
