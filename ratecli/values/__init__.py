"""Numbers, dates and mappings as users write them."""
