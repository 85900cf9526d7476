"""The hub's watch on its channels, its stations and itself."""
