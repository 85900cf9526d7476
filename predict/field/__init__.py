"""Site tests: from hammer hits to a line source response, and from passages to a force density."""
