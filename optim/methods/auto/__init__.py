"""The default method: a portfolio of local searches under the thesis's outer loop."""
