# vspipe -c y4m -a source=tape.avi dropouts.vpy - | ffmpeg -i - -c:v ffv1 mended.mkv
# Output 0 is the mended tape, 1 the source, and 2 the source with the damage outlined.
import vapoursynth as vs

import vsfieldtools as ft

capture = vs.core.bs.VideoSource(globals().get("source", "tape.avi"))

ft.repair_dropouts(capture).set_output(0)
capture.set_output(1)
ft.find_dropouts(capture, show=True).set_output(2)
