"""Read the files that users type: text, TOML tables and rectangles of numbers."""
