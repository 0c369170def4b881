"""What every analysis says of a cohort's stages, groups and conditions."""
