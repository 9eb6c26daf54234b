"""Registering film scans on a sprocket hole.

1. `holes` and `survey`: in up to nine frames, the hole is the even, rectangular patch with straight edges that is about
   the brightest (or darkest) thing near a border, and that can be followed through most of them.
2. `tracker` and `edges`: its outline is sought roughly, and then each edge is located in twelve pieces, on luma or
   green. The pan is what most pieces agree on, so dust, tears and edge print are outvoted.
   `strip` and `reference` add the row of holes that it is in and its drift, and `lines` measures the film's angle.
3. `pans` fills in the frames that could not be read. `panning` and `framing` move each with an eight-tap Lanczos
   kernel, and crop it, perhaps to what `film_frame` has found.

`overlap` is PerfPan's own method: two black-and-white pictures are compared pixel by pixel, the hole counting twenty
times as much as the film, and the search climbs by whole pixels.
"""
