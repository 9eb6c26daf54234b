# vspipe -c y4m -a source=title.vob ivtc.vpy - | ffmpeg -i - film.mkv
# Output 0 is the film, 1 the source, and 2 the film with each decision written on it.
import vapoursynth as vs

import vsfieldtools as ft

# rff=1 applies soft telecine's repeat flags; without it such a file opens too short.
video = vs.core.bs.VideoSource(globals().get("source", "title.vob"), rff=1)

ft.ivtc(video).set_output(0)
video.set_output(1)
ft.ivtc(video, show=True).set_output(2)
