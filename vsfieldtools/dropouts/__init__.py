"""Tape dropouts.

1. `suspects`: runs of 8-pixel cells stand out both from the rows round them and from the frames nearby.
2. `sifting`: a dropout starts and stops between two rows all along its length. It is not in the frame's other field,
   and does not keep an even course through the frames nearby, as a title, a rolling credit or a thrown ball does.
   A short stroke at a slant is a spark, and so is a short level one among three or more of those.
3. `verdict`: the rows round it are found in the frames before and after, allowing for motion. They have to fit
   there far better than it does.
4. `filling`: the other field, the fields of the frames on both sides and the rows round the damage each count by how
   well they fit beside it. No pixel that was found damaged, or that looks like the damage, is a source.
"""
