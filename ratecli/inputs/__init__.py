"""Users' files into validated objects."""
