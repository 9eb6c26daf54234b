"""Step one: finding the hole, and how far it has moved in each frame."""
