"""The studies behind the target `receivers`. Each gives its tables by name."""
