"""The box: a grid of cubic voxels, between which molecules hop."""
