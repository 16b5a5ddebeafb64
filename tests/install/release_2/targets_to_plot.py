"""Plans six topspin serves, and plots where they land against where they should."""

import matplotlib.pyplot as plt
import numpy as np
import ttserve

targets_m = np.array([(x_m, y_m) for x_m in (-0.5, 0, 0.5) for y_m in (0.6, 1.1)])
plans = ttserve.Planner("match").plan_many(targets_m, spin_rps=(-20, 0, 0))
print(plans.to_pandas()[["target_x_m", "target_y_m", "valid", "met", "landing_error_m"]])

figure, axes = plt.subplots()
axes.add_patch(plt.Rectangle((-0.7625, -1.37), 1.525, 2.74, color="lightblue"))
axes.axhline(0, color="grey")
axes.plot(*targets_m.T, "o", fillstyle="none", markersize=12, label="target")
axes.plot(*plans.first_bounce_m.T, "x", label="first bounce")
axes.plot(*plans.landing_m.T, ".", label="landing")
axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
figure.legend()
figure.savefig("landings.png")
