"""Error rate against any config key or model parameter."""
