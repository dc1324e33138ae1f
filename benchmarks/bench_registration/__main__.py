"""registration

**Every scan here is simulated**, but for the last part's; the heads are real. Times are median CPU
seconds on a prepared target. Under `$DHC_DATA/registration`: `labs/` has one head's MRIs lying
supine, prone and on its side (neurolabusc/dcm_qa_decubitus), and `mri/` another T1
(niivue-demo-images), both by Chris Rorden (BSD-2). `mne_sample/` is MNE's sample subject (Gramfort
and Hämäläinen, CC0). Pen layouts are from OpenNeuro ds000246 and ds000247 (Niso, Bock, Tadel,
Baillet and others, CC0), electrodes from ds000117 (Wakeman and Henson, CC BY 4.0). Tests also read
the Stanford bunny (not for commercial use), a CT of neurolabusc/dcm_qa_ct (BSD-2), a scalp of
DF35/Einscan-MRI-Alignment (Apache-2.0) and files of MNE-Python (BSD-3).
"""

from benchmarks.bench_registration import bare_skin, recorded
from benchmarks.harness import Part, run_parts

PARTS = [
    Part(recorded.heads, "In part: the noise model was set on these MRIs, with other seeds"),
    Part(bare_skin.poses, "In part: these heads, with other seeds"),
    Part(bare_skin.faults, "In part: these heads, with other seeds"),
    Part(recorded.real, "No"),
]

if __name__ == "__main__":
    run_parts(__doc__, PARTS)
