"""The σ scan, wells, levels, outliers, markers and the estimator."""
