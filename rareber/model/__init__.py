"""What estimators see of a system: blocks of random inputs go in, and an outcome comes out."""
