"""The page on which a user checks the doubtful frames and saves corrections."""
