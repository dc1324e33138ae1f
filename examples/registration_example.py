"""Lay a digitized head shape on its MRI, and take the coils along. Run it from the root."""

import registration

target = registration.read_target("data/registration/head.nii.gz")
scan = registration.read_scan("data/registration/headshape.hsp")  # a pen, with landmarks
result = registration.align(scan, target, carry="data/registration/coils.elp")

print(result.summary())
print("Expected error at the origin:", result.error_at([0, 0, 0]).round(1), "mm")

folder = result.save("dhc-runs/registration-example", overwrite=True)
result.plot().savefig(folder / "for_the_paper.pdf")
