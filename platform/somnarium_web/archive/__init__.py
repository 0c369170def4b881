"""Studies, subjects, recordings and scorings, the store of their files, and who may see them."""
