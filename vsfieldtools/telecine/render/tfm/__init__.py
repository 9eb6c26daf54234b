"""The frames that only `tfm` makes."""
