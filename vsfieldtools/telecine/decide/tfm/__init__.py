"""The decisions that only `tfm` makes."""
