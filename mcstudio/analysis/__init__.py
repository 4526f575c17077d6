"""What the results mean: analysis of variance, performance measures, power curves, figures, reports."""
