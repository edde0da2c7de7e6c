"""Algorithm 6 of the NSIPS manual, for any penalty on integrals of the constraints."""
