"""What the measurements say of each field, and what each choice therefore costs."""
