# vspipe -c y4m -a source=scan.mkv perf_pan.vpy - | x264 --demuxer y4m -o steady.mkv -
# Output 0 is the steadied scan, 1 the source, and 2 the steadied scan with each pan written on it.
import sys

import vsfieldtools as ft

scan = ft.source(globals().get("source", "scan.mkv"), rgb=True)

steady = ft.perf_pan(scan, hintfile=globals().get("hints", ""))
overlay = steady.text.FrameProps(["PerfPanX", "PerfPanY", "PerfPanConfidence"])

for index, (name, clip) in enumerate({"Result": steady, "Source": scan, "Overlay": overlay}.items()):
    if __name__ in ("__vspreview__", "__vsview__"):  # A previewer shows names, and needs colour tags.
        guess = 1 if clip.height > 576 else 6  # BT.709 or BT.601; the file's own tags win.
        tagged = clip.resize.Point(matrix_in=guess, transfer_in=guess, primaries_in=guess)
        sys.modules[__name__.strip("_")].set_output(tagged, index, name)
    else:
        clip.set_output(index)
