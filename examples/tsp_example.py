"""A proved tour of Europe's capitals, a round of the streets, and a drawing for a plotter."""

import tsp

tour = tsp.solve(tsp.read("data/tsp/capitals.csv"), start="Lisbon", method="exact")
print(tour.summary())
figure = tour.plot()
figure.suptitle("Capitals")
print("Saved in", tour.save("dhc-runs/tsp-example", overwrite=True))

streets = tsp.read("data/tsp/streets.csv", weight="seconds", stops="data/tsp/stops.txt")
print("Drive:", *tsp.solve(streets, start="A1").walk)

drawing = tsp.solve(tsp.read("data/tsp/logo.csv"), closed=False)
print(drawing.summary())
