"""What is not affine in ξ: maxima, means and variances, nested in each other and sharing parts."""
