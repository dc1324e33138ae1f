"""molecules

The peers are RDKit (ETKDGv3, and MMFF94 for up to 2,000 iterations) and CONFORGE (CDPKit). Times
are CPU seconds on one core from SMILES, with the kernels compiled. Energies are in kcal/mol.

In `$DHC_DATA/molecules`: `MMFF94*.sdf` and `mmff94_reference_energies.csv` are T. A. Halgren's
validation suite, as kept by the RDKit authors (BSD-3-Clause). `platinum/` is a random sample of
Platinum Diverse 2017_01 (Friedrich, de Bruyn Kops, Flachsenberg, Sommer, Rarey and Kirchmair;
coordinates from the wwPDB). `cycloheptadecane_within3kcal.sdf` and `panel.csv` were computed for
this project and scored by RDKit; their minima are the best known, not proven.
"""
