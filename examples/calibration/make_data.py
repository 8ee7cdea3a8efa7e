"""Print observed.csv: one trial drawn from the model at known parameters. No real person is in it.

A count's standard error is its square root.

From the repository's root: python -m examples.calibration.make_data
"""

from examples.calibration.model import SCREENS, TRIAL_SIZE, YEARS, cancers

TRUTH = {"incidence": 0.0025, "sojourn": 1.8, "sensitivity": 0.8}
SEED = 1


def table() -> str:
    outputs = [f"screen[{n}]" for n in range(SCREENS)] + [f"symptoms[{n}]" for n in range(YEARS)]
    counts = cancers(TRUTH, TRIAL_SIZE, SEED)
    rows = [f"{output},{count},{count**0.5:.1f}" for output, count in zip(outputs, counts, strict=True)]
    truth = ", ".join(f"{name} {value}" for name, value in TRUTH.items())
    return "\n".join(
        [f"# Synthetic: {TRIAL_SIZE} people drawn by make_data.py at {truth}.", "output,value,error", *rows]
    )


if __name__ == "__main__":
    print(table())
