"""Molecules as graphs and geometries: checking, stereochemistry, embedding and RMSD."""
