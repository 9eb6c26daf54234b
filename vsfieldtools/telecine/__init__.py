"""Field matching and decimation: measure, decide, render."""
