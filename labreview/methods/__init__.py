"""Each method as versioned data, and what a project may override."""
