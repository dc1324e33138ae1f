"""The default inversion: robust, smoothed least squares in the logarithm of velocity."""
