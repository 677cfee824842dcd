"""What-if studies: scenarios, the policies that meet their surprises, and many runs."""
