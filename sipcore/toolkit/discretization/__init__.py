"""The discretization algorithms of NSIPS, on any nested sets of points."""
