"""The conformers of a molecule from a file, and docking poses for every isomer of another."""

from rdkit import Chem

import molecules

ibuprofen = Chem.MolFromMolFile("data/molecules/ibuprofen.sdf", removeHs=False)
ensemble = molecules.search(ibuprofen, window=2)
print(ensemble.summary())
ensemble.plot()  # A notebook shows the figure; elsewhere, use its savefig.
ensemble.save("dhc-runs/ibuprofen", overwrite=True)

isomers = molecules.search("CNC(C)C(O)c1ccccc1 ephedrine", preset="fast", stereo="all")
print(isomers.summary())
isomers.save("dhc-runs/ephedrine", overwrite=True)
