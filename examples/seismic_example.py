"""The depth of the rock under a line of picks, and the files for a client."""

import seismic

picks = seismic.read_picks("data/seismic/bedrock.csv")
layers = seismic.fit_layers(picks)
print(layers.summary())
for x, depth, error in zip(
    layers.x[::8], layers.depth[-1, ::8], layers.error[-1, ::8], strict=True
):
    print(f"At {x:.0f} m the last boundary is {depth:.1f} m deep, within {error:.1f} m.")

print(layers.tomogram.summary())
figure = layers.plot()
figure.suptitle("Line 1")
print("Saved in", layers.save("dhc-runs/seismic-example", overwrite=True, output_unit="ft"))
