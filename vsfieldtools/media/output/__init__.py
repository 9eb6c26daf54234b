"""Writing a result: to a pipe, or through ffmpeg with the other tracks."""
