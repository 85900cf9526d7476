"""`groundwatch predict`: one module for each method."""
