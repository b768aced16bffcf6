"""Walking: steps, the centre of mass, ground force and stability, from the pelvis and the feet."""
