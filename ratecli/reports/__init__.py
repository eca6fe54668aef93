"""Results into tables, files and charts."""
