"""The Gibbs model: a checked problem in, a labelled dataset out."""
