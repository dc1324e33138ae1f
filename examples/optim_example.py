"""Design a can under two constraints, and fit a decay. Run it from the project's root."""

import runpy

import optim

design = runpy.run_path("data/optim/can.py")["design"]  # returns [area, g1, g2]
can = optim.minimize(design, [(1, 10), (1, 30)], constraints=2, max_evals=300)
print(can.summary())
figure = can.plot()  # a matplotlib Figure, which a notebook shows
print("Saved in", can.save("dhc-runs/optim-example", overwrite=True))

residuals = runpy.run_path("data/optim/decay.py")["residuals"]
fit = optim.minimize(residuals, None, [1.0, 1.0], residuals=True, max_evals=100)
print(f"amplitude {fit.x[0]:.3f}, rate {fit.x[1]:.4f}")
