# vspipe -c y4m -a source=title.vob -a ovr=title.ovr tfm.vpy - | x264 --demuxer y4m -o film.mkv -
# Output 0 is the film, 1 the source, and 2 the matched frames with each decision written on them.
import vapoursynth as vs

import vsfieldtools as ft

video = vs.core.bs.VideoSource(globals().get("source", "title.vob"), rff=1)
overrides = globals().get("ovr", "")

ft.decimate(ft.tfm(video, ovr=overrides)).set_output(0)
video.set_output(1)
ft.tfm(video, ovr=overrides, display=True).set_output(2)
