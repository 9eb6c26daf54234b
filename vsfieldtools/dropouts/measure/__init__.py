"""Step one: comparing each field with those round it."""
