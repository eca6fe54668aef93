"""The library: the public functions, and what each command does."""
