"""From tables of many plots or images to a study."""
