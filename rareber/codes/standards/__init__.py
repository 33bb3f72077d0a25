"""The LDPC codes that standards define by tables."""
