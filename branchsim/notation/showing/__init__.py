"""Trees shown back to the person who typed them."""
