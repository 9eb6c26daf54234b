# vspipe -c y4m -a source=title.vob ivtc.vpy - | ffmpeg -i - film.mkv
# Output 0 is the film, 1 the source, and 2 the film with each decision written on it.
import sys

import vsfieldtools as ft

video = ft.source(globals().get("source", "title.vob"))

film = ft.ivtc(video)
overlay = ft.ivtc(video, show=True)

for index, (name, clip) in enumerate({"Result": film, "Source": video, "Overlay": overlay}.items()):
    if __name__ in ("__vspreview__", "__vsview__"):  # A previewer shows names, and needs colour tags.
        guess = 1 if clip.height > 576 else 6  # BT.709 or BT.601; the file's own tags win.
        tagged = clip.resize.Point(matrix_in=guess, transfer_in=guess, primaries_in=guess)
        sys.modules[__name__.strip("_")].set_output(tagged, index, name)
    else:
        clip.set_output(index)
