"""Step three: moving and cropping frames."""
