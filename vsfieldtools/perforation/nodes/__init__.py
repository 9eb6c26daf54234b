"""What joins the steps: surveying a reel, and measuring its frames."""
