"""What the fits share: their data, their options, one run, and the covariance."""
