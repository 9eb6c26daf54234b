"""Tape dropouts.

1. Measure. `pictures` lines up four nearby frames and the other field with each field, by the shared motion search.
   `maps` compares them in cells of four pixels, and `features` describes the cells, and later runs, that stand out.
2. Decide. `marks` has two fitted networks: one judges cells, and one the runs that those form. `whole_fields` finds
   a field that is blank or has jumped, and `data_lines` the rows that are no picture.
3. Render. `mending` and `filling` take each damaged pixel from the fields that fit round it and are whole there.
"""
