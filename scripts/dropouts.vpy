# vspipe -c y4m -a source=tape.avi dropouts.vpy - | ffmpeg -i - -c:v ffv1 mended.mkv
# Output 0 is the mended tape, 1 the source, and 2 the source with the damage outlined.
import sys

import vsfieldtools as ft

capture = ft.source(globals().get("source", "tape.avi"))

mended = ft.repair_dropouts(capture)
overlay = ft.find_dropouts(capture, show=True)

for index, (name, clip) in enumerate({"Result": mended, "Source": capture, "Overlay": overlay}.items()):
    if __name__ in ("__vspreview__", "__vsview__"):  # A previewer shows names, and needs colour tags.
        guess = 1 if clip.height > 576 else 6  # BT.709 or BT.601; the file's own tags win.
        tagged = clip.resize.Point(matrix_in=guess, transfer_in=guess, primaries_in=guess)
        sys.modules[__name__.strip("_")].set_output(tagged, index, name)
    else:
        clip.set_output(index)
