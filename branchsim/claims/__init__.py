"""Claims about measured quantities, each put to the trees of many media."""
