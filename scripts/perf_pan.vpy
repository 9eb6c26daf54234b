# vspipe -c y4m -a source=scan.mkv perf_pan.vpy - | x264 --demuxer y4m -o steady.mkv -
# Output 0 is the steadied scan, 1 the source, and 2 the steadied scan with each pan written on it.
import vapoursynth as vs

import vsfieldtools as ft

scan = vs.core.bs.VideoSource(globals().get("source", "scan.mkv"))
steady = ft.perf_pan(scan, hintfile=globals().get("hints", ""))

steady.set_output(0)
scan.set_output(1)
steady.text.FrameProps(["PerfPanX", "PerfPanY", "PerfPanConfidence"]).set_output(2)
