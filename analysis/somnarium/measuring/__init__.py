"""What joins the framework to the questions: analyses that measure recordings and compare them."""
