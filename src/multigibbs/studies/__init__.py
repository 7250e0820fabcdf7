"""Many patterns through one of the two models: pairs over the study, and differences."""
