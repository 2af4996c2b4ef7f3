"""The field's variants of the echo state network, a paper to a file."""
