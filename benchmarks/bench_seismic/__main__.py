"""seismic

Field lines are in `$DHC_DATA/seismic`. `koenigsee`, `jmulda` and `gimli_example*` are the pyGIMLi
team's and T. Günther's (github.com/gimli-org/gimli, Apache-2.0); `refrapy_*` Victor Guedes's
(github.com/viictorjs/Refrapy, MIT); `chen/L*` Hang Chen's
(github.com/geohang/Geophysics_informed_models, Apache-2.0); `rayinvr_e1_tx.in`, for the tests, is
from Colin Zelt's RAYINVR (github.com/hzhu212/rayinvr, MIT).

Made-up sites are 94 m long, with 24 geophones and 7 shots, or 48 and 15. scikit-fmm times them.
Velocities have 5% patchiness, and each pick and each trigger an error of 0.5 ms.
"""

from benchmarks.bench_seismic import field, known_ground, synthetic
from benchmarks.harness import Part, run_parts

_OTHER_SITES = "No, but like sites were"

run_parts(
    __doc__,
    [
        Part(known_ground.depth, _OTHER_SITES),
        Part(known_ground.contours, _OTHER_SITES),
        Part(known_ground.spread, _OTHER_SITES),
        Part(known_ground.delays, _OTHER_SITES),
        Part(field.held_out, "In part; mostly other folds of these lines"),
        Part(synthetic.forward, "Yes"),
        Part(synthetic.hybrid, "Yes"),
        Part(synthetic.scaling, "No"),
    ],
)
