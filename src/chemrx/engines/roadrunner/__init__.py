"""libRoadRunner's own integrators, stepped from one change of the input to the next."""
