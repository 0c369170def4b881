"""Eye movements and delta activity as a measure of sleep depth (Koivuluoma, Värri and Flexer 2000)."""
