"""Registering film scans on a sprocket hole.

1. `holes` and `survey`: in up to nine frames, the hole is the even, rectangular patch with straight edges that is about
   the brightest (or darkest) thing near a border, and that can be followed through most of them.
2. `tracker` and `edges`: its outline is sought roughly, and then each edge is located in twelve pieces, on luma or
   green. The pan is what most pieces agree on, so dust, tears and edge print are outvoted.
3. `pans` fills in the frames that could not be read, and `panning` moves each with an eight-tap Lanczos kernel.

`overlap` is PerfPan's own method: two black-and-white pictures are compared pixel by pixel, the hole counting twenty
times as much as the film, and the search climbs by whole pixels.
"""
