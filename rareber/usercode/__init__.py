"""Users' own functions: loading, calling and recognising them."""
