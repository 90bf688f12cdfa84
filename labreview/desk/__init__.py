"""Where each person starts: their own work, the first-run guide, search and notices."""
