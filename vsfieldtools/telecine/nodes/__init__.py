"""What joins the three steps into nodes."""
